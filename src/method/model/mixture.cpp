#include "method/model/mixture.hpp"

#include <cassert>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/numerics/special_functions.hpp"

namespace potters {
namespace {

/// Sets π and E ln π from the Dirichlet posterior. Returns that posterior's divergence from the prior.
double update_shares(Mixture& mixture, const Vector& pixels) {
  const double alpha = mixture.share_prior;
  const Vector posterior = pixels.array() + alpha;
  mixture.shares = posterior / posterior.sum();
  double divergence = log_gamma(posterior.sum()) - log_gamma(alpha * mixture.classes());
  for (int k = 0; k < mixture.classes(); ++k) {
    mixture.field[k] = digamma(posterior[k]) - digamma(posterior.sum());
    divergence += log_gamma(alpha) - log_gamma(posterior[k]) + pixels[k] * mixture.field[k];
  }
  return divergence;
}

}  // namespace

std::vector<int> Mixture::live_components() const {
  std::vector<int> live;
  for (int g = 0; g < count(components); ++g) {
    if (components[g].owner < known_classes || components[g].posterior.mean_weight > 2 * kVagueMeanWeight)
      live.push_back(g);
  }
  return live;
}

std::vector<WeightedGaussian> Mixture::weighted_gaussians() const {
  std::vector<WeightedGaussian> gaussians;
  for (const int g : live_components()) {
    const Component& component = components[g];
    ExpectedDensity density(component.posterior);
    density.whitener *= std::sqrt(likelihood_weight);
    density.constant = likelihood_weight * (density.constant + std::log(component.weight)) + field[component.owner];
    gaussians.push_back({component.owner, std::move(density)});
  }
  return gaussians;
}

double Mixture::update(const std::vector<Moments>& statistics) {
  assert(statistics.size() == components.size());
  double elbo = 0;
  Vector pixels = Vector::Zero(classes());
  for (int g = 0; g < count(components); ++g) {
    Component& component = components[g];
    const Moments data = statistics[g].scaled(likelihood_weight);
    component.posterior = updated(component.prior, data);
    elbo += ExpectedDensity(component.posterior).total(data) + data.count * std::log(component.weight) -
            divergence(component.posterior, component.prior);
    pixels[component.owner] += statistics[g].count;
  }
  if (share_prior > 0) elbo -= update_shares(*this, pixels);
  return elbo + pixels.dot(field);
}

double Mixture::divergence_from_prior() const {
  double sum = 0;
  for (const Component& component : components) sum += divergence(component.posterior, component.prior);
  return sum;
}

double Mixture::likeness() const {
  std::vector<double> won;
  std::vector<double> expected;
  for (const Component& c : components) {
    if (c.owner >= known_classes) break;
    won.push_back(c.posterior.mean_weight - c.prior.mean_weight);
    expected.push_back(shares[c.owner] * c.weight);
  }
  const auto as_shares = [](const Vector& sizes) { return Vector(sizes / sizes.sum()); };
  return to_vector(won).sum() > 0 ? as_shares(to_vector(won)).cwiseMin(as_shares(to_vector(expected))).sum() : 1;
}

Moments Mixture::class_moments(int k, Niw Component::*which) const {
  Moments pooled = Moments::none(dimensions());
  for (const Component& component : components) {
    const Niw& niw = component.*which;
    if (component.owner == k) pooled += Moments{1, niw.mean, niw.covariance()}.scaled(component.weight);
  }
  return pooled;
}

}  // namespace potters
