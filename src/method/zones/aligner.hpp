#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "method/records/zoning.hpp"
#include "method/zones/line_fitter.hpp"

namespace potters {

/// Brings each pixel to the model's scale by its zone's line. Near a seam, the pixels around it choose the zone.
class Aligner {
 public:
  /// How far those pixels reach.
  static constexpr int kMargin = 4;

  /// Both must outlive it.
  Aligner(const Zoning& zoning, const Radiometry& radiometry, const Window& extent);

  [[nodiscard]] int margin() const { return fitter_ ? kMargin : 0; }
  /// Aligns the bands in place and cuts off `margin()`. Returns each pixel's zone, or one zone if all have it.
  /// `second`, unless null, gets the same pixels in their second view. From any thread.
  std::vector<std::uint16_t> apply(Patch& bands, Patch* second = nullptr) const;

  /// Aligns a row of `pixels` that lie at those `places` of a window, each by its cell's line. Those in the cells
  /// along a seam may be of either zone, and become invalid.
  void apply_to_sample(const Window& window, std::span<const int> places, Patch& pixels) const;

 private:
  void apply_codes(const std::vector<int>& codes, bool second, Patch& bands) const;
  [[nodiscard]] std::set<int> codes_near(const Window& window) const;
  /// The cells under a window, or else the nearest.
  [[nodiscard]] Window cells_of(const Window& window) const;
  [[nodiscard]] std::vector<int> choose_codes(const Patch& bands) const;

  const Zoning& zoning_;
  Window cells_;
  std::optional<LineFitter> fitter_;
};

}  // namespace potters
