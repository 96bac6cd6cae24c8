#pragma once

#include <array>
#include <span>
#include <vector>

#include "geo/rasters/pixel_source.hpp"

namespace potters {

/// How a decoded tile lies in a Spool, with no loss where it is valid.
///
/// A header comes first, and then three strips side by side, so that a neighbour's margin costs only a narrow one.
/// A row of a strip holds each band's values and then, unless all are valid, the validity. Whole numbers of a
/// band's unit take one byte or two, and anything else four.
class TileCoding {
 public:
  static constexpr int kStripWidth = 12;

  /// The smallest that serves. `units` are those in which the bands may be whole numbers; none for 1.
  TileCoding(const Patch& tile, std::span<const BandUnit> units);
  /// From the start of what `encode` gave.
  explicit TileCoding(std::span<const std::byte> bytes);

  /// Of the whole tile, and of one value.
  [[nodiscard]] std::int64_t size() const { return strip_start(3); }
  [[nodiscard]] int value_bytes() const { return value_bytes_; }
  [[nodiscard]] Buffer<std::byte> encode(const Patch& tile) const;

  [[nodiscard]] std::array<Window, 3> strips() const;
  [[nodiscard]] std::int64_t strip_start(int strip) const;
  [[nodiscard]] std::int64_t row_bytes(const Window& strip) const;
  /// The part of `target` that lies in a tile, from all that `encode` gave.
  static void paste(std::span<const std::byte> bytes, const WindowView<float>& target);
  /// The part of `target` that lies in a strip, whose rows from there on are at `rows`.
  void decode(const Window& strip, const std::byte* rows, const WindowView<float>& target) const;

 private:
  /// A value is (its code + least) × scale + offset. The greatest code is a gap.
  struct BandCode {
    BandUnit unit;
    int least = 0;
  };

  [[nodiscard]] Buffer<std::byte> header() const;

  Window window_;
  int value_bytes_ = 4;
  int has_validity_ = 0;
  std::vector<BandCode> bands_;
};

}  // namespace potters
