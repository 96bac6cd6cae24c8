#include "base/numerics/linear_algebra.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include <cassert>
#include "base/core/error.hpp"

namespace potters {

Cholesky::Cholesky(const Matrix& matrix) {
  assert(matrix.rows() == matrix.cols());
  Eigen::LLT<Matrix> factors(matrix);
  for (int exponent = -30; factors.info() != Eigen::Success; exponent += 2) {
    if (exponent > 0) throw failure("a covariance matrix is not positive definite");
    Matrix raised = matrix;
    raised.diagonal().array() += std::ldexp(matrix.cwiseAbs().sum(), exponent);
    factors.compute(raised);
  }
  whitener = factors.matrixL().solve(Matrix::Identity(matrix.rows(), matrix.cols()));
  log_determinant = 2 * factors.matrixLLT().diagonal().array().log().sum();
}

Matrix Cholesky::inverse() const { return whitener.transpose() * whitener; }

double Cholesky::quadratic(const Vector& x) const { return (whitener * x).squaredNorm(); }

Vector to_vector(std::span<const double> values) {
  return Eigen::Map<const Vector>(values.data(), static_cast<Eigen::Index>(values.size()));
}

std::vector<double> to_std(const Vector& vector) { return {vector.begin(), vector.end()}; }

Eigensystem::Eigensystem(const Matrix& matrix) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  values = solver.eigenvalues().reverse();
  vectors = solver.eigenvectors().rowwise().reverse();
  for (auto column : vectors.colwise()) {
    if (-column.minCoeff() > column.maxCoeff()) column = -column;
  }
}

}  // namespace potters
