#pragma once

#include <span>

#include "grid/patch.hpp"
#include "kernel/terms.hpp"
#include "model/calibration.hpp"

// From features and responsibilities to the probabilities that users see. A pixel's result never depends on its
// place in a patch.

namespace potters {

/// The radius of the square over which a pixel's spectral evidence is pooled.
inline constexpr int kSupportRadius = 3;

/// Each class's posterior from the pixel's own features alone, and 0 where it is not valid. One further band holds
/// the logarithm of the normaliser.
Patch spectral_posterior(const Patch& features, const Terms& terms);

/// Each class's support: the mean of its spectral posterior over the valid pixels within kSupportRadius. The
/// features cover the result and that margin.
Patch spectral_support(const Patch& features, const Terms& terms);

/// The bands of `rank_classes`.
enum RankBand { kBestClass, kSecondClass, kBestProbability, kEntropy, kRankBands };

/// From the first `classes` bands: the two likeliest, as indices, the first one's probability, and the entropy in
/// nats.
Patch rank_classes(const Patch& probabilities, int classes);

/// Turns `support` into probabilities in place. The class with the largest of `responsibilities` takes the
/// calibrated probability of its support and its responsibility. The others share the rest by their support plus
/// `floors`, evened out as far as it takes to keep the first class first.
void calibrate_probabilities(Patch& support, const Patch& responsibilities, const Calibration& calibration,
                             std::span<const float> floors);

}  // namespace potters
