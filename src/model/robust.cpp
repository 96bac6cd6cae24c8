#include "model/robust.hpp"

#include "core/numbers.hpp"
#include "model/quantiles.hpp"

namespace potters {
namespace {

/// The prior that `pixels` pixels drawn from the Gaussian would leave.
Niw prior_of(const Gaussian& gaussian, double pixels) {
  // A few for each parameter at least: below that, the prior's own uncertainty would cost a class its pixels.
  const double weight = pixels + 5.0 * packed_size(static_cast<int>(gaussian.mean.size()));
  return {gaussian.mean, weight, weight, weight * gaussian.covariance};
}

/// The nats a pixel that a new class must win by: what it takes for it to lose the external image, which has none
/// of it. A broad one would otherwise swallow ordinary land, wherever the labels made the known classes too narrow.
double price_of(const Gaussian& newcomer, const Squares& external) {
  return external.size() == 0 ? 0 : std::max(0.0, quantile(to_std(external.gains_under(newcomer)), 0.99));
}

}  // namespace

Mixture robust_mixture(const TrainedModel& model, const RobustModel& robust, const std::vector<Gaussian>& newcomers,
                       double pixels, const RobustSettings& settings) {
  // Λ already favours large classes, so their shares count for less than the likelihood does.
  constexpr double kShareWeight = 0.7;

  constexpr double kNewcomerTrust = 1;

  const int known = model.classes();
  const int classes = known + count(newcomers);
  const double w = 1 / robust.spatial_weight;
  Mixture mixture{.known_classes = known,
                  .shares = Vector(classes),
                  .interactions = model.extended_interactions(classes, settings.spatial),
                  .likelihood_weight = w};
  mixture.shares.head(known) = (settings.epsilon * model.shares()).array() + (1 - settings.epsilon) / known;
  for (int k = known; k < classes; ++k) mixture.shares[k] = newcomers[k - known].weight;
  mixture.shares /= mixture.shares.sum();
  mixture.field = w * kShareWeight * mixture.shares.array().log();
  for (int k = known; k < classes; ++k)
    mixture.field[k] -= w * price_of(newcomers[k - known], robust.typicality.squares);

  const auto add = [&](int k, double weight, const Gaussian& gaussian, double trust) {
    const Niw prior = prior_of(gaussian, w * trust * pixels * mixture.shares[k] * weight);
    mixture.components.push_back({k, weight, prior, prior});
  };
  for (const Gaussian& gaussian : robust.gaussians)
    add(gaussian.owner, gaussian.weight, gaussian, settings.trust[gaussian.owner]);
  for (int k = known; k < classes; ++k) add(k, 1, newcomers[k - known], kNewcomerTrust);
  return mixture;
}

std::vector<WeightedGaussian> class_densities(Mixture mixture) {
  mixture.likelihood_weight = 1;
  mixture.field.setZero();
  return mixture.weighted_gaussians();
}

}  // namespace potters
