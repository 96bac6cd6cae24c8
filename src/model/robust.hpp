#pragma once

#include <vector>

#include "model/mixture.hpp"
#include "model/trained_model.hpp"

namespace potters {

inline constexpr double kRobustTrust = 10;

struct RobustSettings {
  std::vector<double> trust;  ///< Of each known class: the prior's weight over the class's expected pixels.
  double epsilon = 0.99;
  Spatial spatial = Spatial::matrix;
};

/// The robust model for a target of `pixels`, with every Gaussian at its prior. Each of `newcomers` is a new class,
/// whose weight is its share of the target.
Mixture robust_mixture(const TrainedModel& model, const RobustModel& robust, const std::vector<Gaussian>& newcomers,
                       double pixels, const RobustSettings& settings);

/// A mixture's Gaussians as plain densities, with neither the likelihood's weight nor the classes' field.
std::vector<WeightedGaussian> class_densities(Mixture mixture);

}  // namespace potters
