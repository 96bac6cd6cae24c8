#pragma once

#include "method/model/moments.hpp"

namespace potters {

/// A weighted Gaussian with known parameters.
struct Gaussian {
  int owner = 0;  ///< Its class, where it has one.
  double weight = 1;
  Vector mean;
  Matrix covariance;

  /// The Gaussian of some points, with its covariance drawn towards `prior`, which counts for `prior_pixels`. That
  /// keeps a class of one pixel, or of identical pixels, a proper distribution.
  static Gaussian fit(const Moments& data, const Matrix& prior, double prior_pixels);

  template <typename Visit>
  void members(Visit& visit) {
    visit(owner, weight, mean, covariance);
  }
};

/// The nats a pixel that are lost when two equally large groups must share one Gaussian.
double merge_loss(const Gaussian& a, const Gaussian& b);

}  // namespace potters
