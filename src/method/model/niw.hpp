#pragma once

#include "method/model/gaussian.hpp"

namespace potters {

/// A normal-inverse-Wishart distribution over one Gaussian's mean and covariance.
struct Niw {
  Vector mean;             ///< η of a prior, m of a posterior.
  double mean_weight = 0;  ///< κ or β; b.
  double degrees = 0;      ///< ν; v.
  Matrix scale;            ///< Ψ; C.

  [[nodiscard]] int dimensions() const { return static_cast<int>(mean.size()); }
  /// The inverse of the expected precision, C / v.
  [[nodiscard]] Matrix covariance() const;
};

/// E ln N(x | μ, Σ) = constant - ½ |whitener (x - mean)|²
struct ExpectedDensity {
  explicit ExpectedDensity(const Niw& niw);
  /// Of a Gaussian that is known exactly, without its weight.
  explicit ExpectedDensity(const Gaussian& gaussian);

  /// The sum over the points that `data` describes.
  [[nodiscard]] double total(const Moments& data) const;

  Vector mean;
  Matrix whitener;  ///< Lower triangular.
  double constant;
};

/// The conjugate update.
Niw updated(const Niw& prior, const Moments& data);

/// KL(q ‖ p)
double divergence(const Niw& q, const Niw& p);

inline constexpr double kVagueMeanWeight = 1e-3;  ///< κ

/// The vague prior of a class that nothing is known about, as one of `classes` in data with these moments.
Niw vague_prior(const Moments& data, int classes);

/// The paper's prior for a known class, from its posterior on the external image and the trust ζ.
Niw trusted_prior(const Niw& external, double trust);

}  // namespace potters
