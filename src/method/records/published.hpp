#pragma once

#include <vector>

#include "method/model/mixture.hpp"
#include "method/records/trained_model.hpp"

namespace potters {

/// The paper's model for a target whose features have the moments `target`, with every class at its prior. `trust`
/// is ζ for each known class.
Mixture published_mixture(const TrainedModel& model, const Moments& target, const std::vector<double>& trust,
                          int new_classes, double epsilon, Spatial spatial);

/// The paper's baseline: one vague prior for all classes, one λ, and a Dirichlet prior on π.
Mixture baseline_mixture(const Moments& target, int classes, double lambda);

}  // namespace potters
