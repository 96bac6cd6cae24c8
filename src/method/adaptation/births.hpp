#pragma once

#include <vector>

#include "method/adaptation/square_sample.hpp"
#include "method/evidence/feature_map.hpp"
#include "method/records/robust.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// The new classes of one district, from a sample of it. Each share is of `least_pixels`, if the sample has fewer.
/// `known` are the densities of the model's classes.
std::vector<Newcomer> district_births(const SquareSample& sample, double least_pixels, const TrainedModel& model,
                                      const Densities& known, int most);

/// Up to `most` classes that the labels lack. Each rank searches the districts that it holds, so a class of one
/// region is found in a country of any size, and like findings are then joined. Collective.
std::vector<Newcomer> find_new_classes(const Communicator& comm, const Survey& image, const FeatureMap& feature_map,
                                       const TrainedModel& model, int most);

}  // namespace potters
