#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/core/buffer.hpp"
#include "base/grid/pixel_run.hpp"

namespace potters {

/// A window of an image in memory: a plane of values for each band, and which pixels are data.
struct Patch {
  Patch() = default;
  /// With no valid pixel.
  Patch(const Window& extent, int band_count);

  /// Likewise, but with values that are yet to be set.
  static Patch unset(const Window& extent, int band_count);
  /// With the window and the validity of another, and values that are yet to be set.
  static Patch like(const Patch& other, int band_count);

  [[nodiscard]] int pixels() const { return static_cast<int>(valid.size()); }
  [[nodiscard]] int valid_pixels() const;
  [[nodiscard]] std::span<float> band(int b) { return {values.data() + b * valid.size(), valid.size()}; }
  [[nodiscard]] std::span<const float> band(int b) const {
    return {values.data() + b * valid.size(), valid.size()};
  }
  [[nodiscard]] FloatRun run() { return {values.data(), pixels(), bands, pixels()}; }
  [[nodiscard]] ConstFloatRun run() const { return {values.data(), pixels(), bands, pixels()}; }
  [[nodiscard]] WindowView<float> view() { return {window, run(), valid.data()}; }
  [[nodiscard]] WindowView<const float> view() const { return {window, run(), valid.data()}; }
  /// One pixel's value in every band.
  void get(std::int64_t pixel, std::span<float> spectrum) const {
    for (int b = 0; b < bands; ++b) spectrum[b] = values[b * valid.size() + pixel];
  }

  /// Adds a band.
  void append(std::span<const float> plane);
  /// Adds bands whose values are yet to be set; or drops the last ones, if the number is negative.
  void add_bands(int number);

  /// Copies the pixels that `source` has in common with this patch.
  void paste(const Patch& source);
  /// Pixels outside this patch come out invalid.
  [[nodiscard]] Patch cropped(const Window& extent) const;
  /// Some of the pixels, as one row; and the reverse.
  [[nodiscard]] Patch gather(std::span<const int> places) const;
  void scatter(std::span<const int> places, const Patch& row);
  /// Makes the pixels valid that have any band, and sets the others to 0.
  void validate_by_gaps();
  /// For each band, the valid pixels that lack it.
  [[nodiscard]] std::vector<std::int64_t> gaps() const;

  /// See base/core/bytes.hpp.
  template <typename Visit>
  void members(Visit& visit) {
    visit(window, bands, valid, values);
  }

  Window window;
  int bands = 0;
  std::vector<std::uint8_t> valid;  ///< 0 or 1.
  Buffer<float> values;             ///< Meaningless where not valid. Finite, but for gaps, which are not numbers.
};

}  // namespace potters
