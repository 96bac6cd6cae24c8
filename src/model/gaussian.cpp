#include "model/gaussian.hpp"

namespace potters {

Gaussian Gaussian::fit(const Moments& data, const Matrix& reference) {
  constexpr double kPriorPixels = 10;
  constexpr double kPriorScale = 0.1;
  constexpr double kFloor = 1e-4;
  return {.weight = data.count,
          .mean = data.mean,
          .covariance = (data.scatter + kPriorPixels * kPriorScale * reference) / (data.count + kPriorPixels) +
                        kFloor * reference};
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
