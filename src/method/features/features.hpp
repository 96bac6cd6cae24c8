#pragma once

#include <span>
#include <vector>

#include "base/grid/patch.hpp"
#include "method/model/gaps.hpp"

namespace potters {

/// The features of a patch of pixels, and what each pixel's gaps hide of them.
struct Features {
  /// Of pixels with no gaps.
  explicit Features(Patch whole);
  /// From bands whose gaps are not numbers. Each set of bands that occurs costs a GapModel::view.
  Features(const Patch& bands, const GapModel& model) : Features(bands, bands.gaps(), model) {}
  /// For a caller that has counted the `gaps` already.
  Features(const Patch& bands, const std::vector<std::int64_t>& gaps, const GapModel& model);

  [[nodiscard]] Features cropped(const Window& window) const;
  /// Rows end to end.
  static Features joined(const std::vector<Features>& rows);
  /// The valid pixels of each view.
  [[nodiscard]] std::vector<std::vector<int>> groups() const;
  /// GapView::information of each pixel.
  [[nodiscard]] std::vector<float> information() const;

  Patch values;
  std::vector<GapView> views;  ///< The first is whole.
  std::vector<int> view_of;    ///< For each pixel; empty if all have the first.
};

/// The features of bands that have no gaps.
Patch to_features(const Patch& bands, const Projection& projection);

/// Adds the terms of a patch's valid pixels to packed sums.
void add_patch(std::span<double> packed, const Patch& patch);

/// Points, one a column, as a row of valid pixels.
Patch as_patch(const Matrix& points);

}  // namespace potters
