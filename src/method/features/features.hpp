#pragma once

#include <span>
#include <vector>

#include "base/grid/patch.hpp"
#include "method/features/projector.hpp"

// Features of samples, which are held whole. Those of an image pass through a pipeline; see
// evidence/feature_map.hpp.

namespace potters {

/// The features of some pixels, and the gaps that they had.
struct Features {
  /// Of pixels with no gaps.
  explicit Features(Patch whole) : values(std::move(whole)) {}
  /// From aligned bands. `gap_model` must outlive them.
  Features(const Patch& bands, const GapModel& gap_model);

  [[nodiscard]] FeatureRun run() const;

  Patch values;
  RunBuffer<GapBits> gaps{0, 0};
  const GapModel* model = nullptr;
};

/// Turns each pixel's logits into probabilities, which are 0 where it is not valid.
void softmax(Patch& logits);

/// Each pixel's largest value, each band with its entry of `offsets` added if there are any.
std::vector<float> largest_of(const Patch& patch, std::span<const float> offsets = {});

/// Adds the terms of a patch's valid pixels to packed sums.
void add_patch(std::span<double> packed, const Patch& patch);

/// Points, one a column, as a row of valid pixels.
Patch as_patch(const Matrix& points);

}  // namespace potters
