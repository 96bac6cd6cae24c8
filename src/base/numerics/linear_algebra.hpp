#pragma once

#include <Eigen/Core>

#include <span>
#include <vector>

// Headers keep Eigen's expressions out of inline functions: each would be instantiated in every file, for seconds.

namespace potters {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

/// The Cholesky factorisation A = L Lᵀ of a symmetric positive definite matrix.
struct Cholesky {
  /// Rounding can leave a scatter matrix slightly indefinite; the diagonal is then raised until it is not.
  explicit Cholesky(const Matrix& matrix);

  [[nodiscard]] Matrix inverse() const;
  /// xᵀ A⁻¹ x
  [[nodiscard]] double quadratic(const Vector& x) const;

  Matrix whitener;  ///< L⁻¹, lower triangular.
  double log_determinant = 0;
};

/// The eigenvalues of a symmetric matrix, largest first, and its eigenvectors as columns. Each vector's largest
/// entry is positive.
struct Eigensystem {
  explicit Eigensystem(const Matrix& matrix);

  Vector values;
  Matrix vectors;
};

Vector to_vector(std::span<const double> values);
std::vector<double> to_std(const Vector& vector);

}  // namespace potters
