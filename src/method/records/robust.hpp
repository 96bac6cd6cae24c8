#pragma once

#include <vector>

#include "method/model/mixture.hpp"
#include "method/records/trained_model.hpp"

namespace potters {

struct RobustSettings {
  std::vector<double> trust;  ///< Of each known class: the prior's weight over the class's expected pixels.
  double epsilon = 0.99;
  Spatial spatial = Spatial::matrix;
};

/// A class of the target that the labels lack.
struct Newcomer {
  std::vector<Gaussian> gaussians;  ///< Their weights sum to 1.
  double share = 0;                 ///< Of the pixels where it was found.
  double price = 0;                 ///< The nats by which it must beat the known classes to take a pixel.
  int kind = -1;                    ///< Which of the external image's unlabelled kinds it is, if any.
};

/// The robust model for a target of `pixels`, with every Gaussian at its prior.
Mixture robust_mixture(const TrainedModel& model, const std::vector<Newcomer>& newcomers, double pixels,
                       const RobustSettings& settings);

/// The posterior's Gaussians, each with its weight within its class.
std::vector<Gaussian> expected_gaussians(const Mixture& mixture);

}  // namespace potters
