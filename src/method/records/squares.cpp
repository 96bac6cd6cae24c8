#include "method/records/squares.hpp"

#include "method/model/niw.hpp"

namespace potters {

Vector Squares::pixels() const { return sums.row(0); }

Vector Squares::gains_under(const Gaussian& gaussian) const {
  const ExpectedDensity density(gaussian);
  const Matrix precision = density.whitener.transpose() * density.whitener;
  const Vector pull = precision * density.mean;
  std::vector<double> coefficients{density.constant - pull.dot(density.mean) / 2};
  coefficients.insert(coefficients.end(), pull.begin(), pull.end());
  for (int i = 0; i < pull.size(); ++i) {
    for (int j = 0; j <= i; ++j) coefficients.push_back(i == j ? -precision(i, i) / 2 : -precision(i, j));
  }
  return (sums.transpose() * to_vector(coefficients)).cwiseQuotient(pixels()) - log_densities;
}

}  // namespace potters
