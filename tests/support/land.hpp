#pragma once

#include <vector>

#include "base/core/random.hpp"
#include "method/training/training_sample.hpp"

namespace potters::test {

/// Pixels of round classes of unit variance in three features. Class k lies `kLandSeparation` × k along the first.
inline constexpr double kLandSeparation = 5;
Matrix draw_land(const std::vector<int>& classes, std::uint64_t seed);

/// `each` pixels of every class in turn.
std::vector<int> in_runs(const std::vector<int>& classes, int each);

/// A training sample of such pixels, whose true classes are `land` and whose labels are `labels`. The labelled ones
/// serve as squares too. The folds alternate in runs of `run`.
TrainingSample land_sample(const std::vector<int>& land, const std::vector<int>& labels, int run = 64);

/// A model of two such classes, trained on that sample.
TrainedModel land_model(const TrainingSample& sample);

}  // namespace potters::test
