#include "method/model/gaussian.hpp"

namespace potters {

Gaussian Gaussian::fit(const Moments& data, const Matrix& prior, double prior_pixels) {
  constexpr double kFloor = 1e-3;
  return {.weight = data.count,
          .mean = data.mean,
          .covariance = (data.scatter + prior_pixels * prior) / (data.count + prior_pixels) + kFloor * prior};
}

double merge_loss(const Gaussian& a, const Gaussian& b) {
  Moments both{1, a.mean, a.covariance};
  both += {1, b.mean, b.covariance};
  const auto log_determinant = [](const Matrix& matrix) { return Cholesky(matrix).log_determinant; };
  return (log_determinant(both.covariance()) -
          (log_determinant(a.covariance) + log_determinant(b.covariance)) / 2) /
         2;
}

}  // namespace potters
