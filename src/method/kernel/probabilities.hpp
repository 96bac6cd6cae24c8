#pragma once

#include <span>

#include "base/grid/patch.hpp"
#include "method/records/calibration.hpp"

// From evidence and responsibilities to the probabilities that users see. A pixel's result never depends on its
// place in a patch.

namespace potters {

/// The bands of `rank_classes`.
enum RankBand { kBestClass, kSecondClass, kBestProbability, kEntropy, kRankBands };

/// From the first `classes` bands: the two likeliest, as indices, the first one's probability, and the entropy in
/// nats.
Patch rank_classes(const Patch& probabilities, int classes);

/// Turns `support`, which may have any scale, into probabilities in place. The class with the largest of
/// `responsibilities` takes the calibrated probability of its support and its responsibility, times exp(-`doubt`).
/// The others share the rest by their support plus `floors`, evened out as far as it takes to keep the first class
/// first. With a `step`, that class's probability is the middle of one of the steps from 0 to 1.
void calibrate_probabilities(Patch& support, const Patch& responsibilities, const Calibration& calibration,
                             std::span<const float> floors, std::span<const float> doubt = {}, float step = 0);

}  // namespace potters
