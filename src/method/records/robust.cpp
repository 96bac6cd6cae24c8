#include "method/records/robust.hpp"

#include "base/core/numbers.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// The prior that `pixels` pixels drawn from the Gaussian would leave.
Niw prior_of(const Gaussian& gaussian, double pixels) {
  const double weight = pixels + tuning::kLeastPriorPixels * packed_size(static_cast<int>(gaussian.mean.size()));
  return {gaussian.mean, weight, weight, weight * gaussian.covariance};
}

}  // namespace

Mixture robust_mixture(const TrainedModel& model, const std::vector<Newcomer>& newcomers, double pixels,
                       const RobustSettings& settings) {
  const int known = model.classes();
  const int classes = known + count(newcomers);
  const double w = 1 / model.robust->spatial_weight;
  Mixture mixture{.known_classes = known,
                  .shares = Vector(classes),
                  .interactions = model.extended_interactions(classes, settings.spatial),
                  .likelihood_weight = w};
  mixture.shares.head(known) = (settings.epsilon * model.shares()).array() + (1 - settings.epsilon) / known;
  for (int k = known; k < classes; ++k) mixture.shares[k] = newcomers[k - known].share;
  mixture.shares /= mixture.shares.sum();
  mixture.field = w * model.robust->share_power * mixture.shares.array().log();

  const auto add = [&](int k, const Gaussian& gaussian, double trust) {
    const Niw prior = prior_of(gaussian, w * trust * pixels * mixture.shares[k] * gaussian.weight);
    mixture.components.push_back({k, gaussian.weight, prior, prior});
  };
  for (const Gaussian& gaussian : model.robust->gaussians)
    add(gaussian.owner, gaussian, settings.trust[gaussian.owner]);
  for (int k = known; k < classes; ++k) {
    const Newcomer& newcomer = newcomers[k - known];
    mixture.field[k] -= w * newcomer.price;
    for (const Gaussian& gaussian : newcomer.gaussians) add(k, gaussian, tuning::kTrust);
  }
  return mixture;
}

std::vector<Gaussian> expected_gaussians(const Mixture& mixture) {
  std::vector<Gaussian> gaussians;
  for (const Component& c : mixture.components)
    gaussians.push_back({c.owner, c.weight, c.posterior.mean, c.posterior.covariance()});
  return gaussians;
}

}  // namespace potters
