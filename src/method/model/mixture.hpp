#pragma once

#include <vector>

#include "method/model/niw.hpp"

namespace potters {

/// One Gaussian of one class.
struct Component {
  int owner = 0;
  double weight = 1;  ///< ω: its share of the class.
  Niw prior;
  Niw posterior;
};

/// One Gaussian as the c-update sees it: its logit for a pixel is `density` plus the Potts field of its class.
struct WeightedGaussian {
  int owner = 0;
  ExpectedDensity density;
};

/// The model of one target, and the variational posterior over everything but the pixels' classes.
struct Mixture {
  std::vector<Component> components;  ///< In the order of their classes.
  int known_classes = 0;              ///< The rest are new.
  Vector shares;                      ///< π
  Vector field;                       ///< Each class's term in the logit; ln π in the paper.
  Matrix interactions;                ///< Λ*
  double likelihood_weight = 1;       ///< w: the power of the likelihood.
  double share_prior = 0;             ///< α of a symmetric Dirichlet prior on π; 0 if π is fixed.

  [[nodiscard]] int classes() const { return static_cast<int>(shares.size()); }
  [[nodiscard]] int dimensions() const { return components.front().prior.dimensions(); }

  /// The components that can still win a pixel. A new class that has lost every pixel is back at its vague prior,
  /// which costs it hundreds of nats everywhere.
  [[nodiscard]] std::vector<int> live_components() const;
  /// Those components, with their weights and fields folded in.
  [[nodiscard]] std::vector<WeightedGaussian> weighted_gaussians() const;

  /// Updates the posterior from each component's statistics. Returns the ELBO but for its entropy and pair terms.
  double update(const std::vector<Moments>& statistics);

  /// The ELBO's term for the posterior: the sum of KL(q ‖ prior) over the components.
  [[nodiscard]] double divergence_from_prior() const;

  /// How much the pixels that the known classes' Gaussians have won follow their prior weights, from 0 to 1.
  [[nodiscard]] double likeness() const;

  /// A class's mean and covariance over its components, before or after it has seen the target.
  [[nodiscard]] Moments class_moments(int k, Niw Component::*which) const;
};

}  // namespace potters
