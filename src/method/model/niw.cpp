#include "method/model/niw.hpp"

#include <cassert>
#include <cmath>
#include <numbers>

#include "base/numerics/special_functions.hpp"

namespace potters {
namespace {

/// Σᵢ f((v + 1 - i) / 2) for i = 1..d: the multivariate digamma and, but for a constant, ln Γ_d.
double multivariate(double (*function)(double), const Niw& niw) {
  double sum = 0;
  for (int i = 0; i < niw.dimensions(); ++i) sum += function((niw.degrees - i) / 2);
  return sum;
}

}  // namespace

Matrix Niw::covariance() const { return scale / degrees; }

ExpectedDensity::ExpectedDensity(const Niw& niw) : mean(niw.mean) {
  const Cholesky scale(niw.scale);
  const int d = niw.dimensions();
  const double log_determinant = scale.log_determinant - d * std::numbers::ln2 - multivariate(digamma, niw);
  whitener = std::sqrt(niw.degrees) * scale.whitener;
  constant = -0.5 * (log_determinant + d / niw.mean_weight + d * std::log(2 * std::numbers::pi));
}

ExpectedDensity::ExpectedDensity(const Gaussian& gaussian) : mean(gaussian.mean) {
  const Cholesky covariance(gaussian.covariance);
  whitener = covariance.whitener;
  constant =
      -0.5 * (covariance.log_determinant + static_cast<double>(mean.size()) * std::log(2 * std::numbers::pi));
}

double ExpectedDensity::total(const Moments& data) const {
  const double between = (whitener * (data.mean - mean)).squaredNorm();
  const double within = (whitener * data.scatter).cwiseProduct(whitener).sum();
  return data.count * (constant - between / 2) - within / 2;
}

Niw updated(const Niw& prior, const Moments& data) {
  assert(data.mean.size() == prior.mean.size() && prior.mean_weight > 0);
  // The prior acts as `mean_weight` points at its mean.
  Moments pooled{prior.mean_weight, prior.mean, prior.scale};
  pooled += data;
  return {pooled.mean, pooled.count, prior.degrees + data.count, pooled.scatter};
}

double divergence(const Niw& q, const Niw& p) {
  const int d = q.dimensions();
  const Cholesky q_scale(q.scale);
  const double weights = p.mean_weight / q.mean_weight;
  const double normal =
      d * (weights - 1 - std::log(weights)) + p.mean_weight * q.degrees * q_scale.quadratic(q.mean - p.mean);
  const double wishart = p.degrees * (q_scale.log_determinant - Cholesky(p.scale).log_determinant) +
                         q.degrees * (q_scale.inverse().cwiseProduct(p.scale).sum() - d) +
                         (q.degrees - p.degrees) * multivariate(digamma, q);
  return (normal + wishart) / 2 + multivariate(log_gamma, p) - multivariate(log_gamma, q);
}

Niw vague_prior(const Moments& data, int classes) {
  constexpr double kLeastVariance = 1e-6;  // Features have unit variance on the external image.
  const auto d = static_cast<double>(data.mean.size());
  const Vector variances = data.covariance().diagonal().cwiseMax(kLeastVariance);
  return {data.mean, kVagueMeanWeight, d + 2, Matrix(variances.asDiagonal()) / std::pow(classes, 2 / d)};
}

Niw trusted_prior(const Niw& external, double trust) {
  assert(trust > 0);
  return {.mean = external.mean,
          .mean_weight = 1 / (1 / external.mean_weight + 1 / trust),
          .degrees = (trust * external.degrees + external.dimensions() + 1) / (trust + 1),
          .scale = external.scale * (trust / (trust + 1))};
}

}  // namespace potters
