#pragma once

#include "grid/patch.hpp"
#include "model/robust.hpp"

namespace potters {

// Both work on a sample of the target's features, on this rank alone.

/// Up to `most` new classes, found by births and merges. Each one's weight is its share of the target.
std::vector<Gaussian> discover_classes(const Patch& sample, const TrainedModel& model,
                                       const RobustSettings& settings, int most);

/// The robust model of a target of `pixels`, with its posterior where the sample leaves it. The whole image then
/// needs far fewer sweeps.
Mixture settled_mixture(const Patch& sample, const TrainedModel& model, const std::vector<Gaussian>& newcomers,
                        const RobustSettings& settings, double pixels);

}  // namespace potters
