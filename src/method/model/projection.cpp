#include "method/model/projection.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"

namespace potters {
namespace {

int components_to_keep(const Vector& variances, double components) {
  // Below this share of the largest, an eigenvalue is rounding error.
  const auto available = static_cast<int>((variances.array() > 1e-14 * variances[0]).count());
  if (components == 0) return available;
  if (components >= 1) return std::min(available, static_cast<int>(components));
  int kept = 1;
  while (kept < available && variances.head(kept).sum() < components * variances.sum()) ++kept;
  return kept;
}

}  // namespace

std::vector<int> Projection::used_bands() const {
  std::vector<int> used;
  for (int b = 0; b < bands(); ++b) {
    if (!weights.col(b).isZero(0)) used.push_back(b);
  }
  return used;
}

Moments Projection::apply(const Moments& data) const { return data.transformed(weights, -(weights * centre)); }

double Projection::log_jacobian() const { return -0.5 * variances.array().log().sum(); }

Matrix Projection::apply(const Matrix& spectra) const {
  return (weights * (spectra.colwise() - centre)).cwiseMin(kFeatureLimit).cwiseMax(-kFeatureLimit);
}

std::vector<int> redundant_bands(const Moments& data) {
  // Eliminate the bands in order, and see how much of its variance each has left.
  const Matrix covariance = data.covariance();
  Matrix residual = covariance;
  std::vector<int> redundant;
  for (int band = 0; band < covariance.rows(); ++band) {
    const double rounding = 1e-9 * covariance(band, band) + 1e-12 * data.mean[band] * data.mean[band];
    if (residual(band, band) <= rounding) {
      redundant.push_back(band);
    } else {
      const Vector column = residual.col(band);
      residual -= column * column.transpose() / column[band];
    }
  }
  return redundant;
}

Projection principal_components(const Moments& data, double components) {
  const std::vector<int> redundant = redundant_bands(data);
  const Matrix covariance = data.covariance();
  Matrix selection = Matrix::Zero(covariance.rows() - count(redundant), covariance.rows());
  for (int band = 0, row = 0; band < covariance.rows(); ++band) {
    if (!std::ranges::binary_search(redundant, band)) selection(row++, band) = 1;
  }

  const Eigensystem axes(selection * covariance * selection.transpose());
  const int kept = components_to_keep(axes.values, components);
  const Vector variances = axes.values.head(kept);
  const Matrix weights = variances.cwiseSqrt().cwiseInverse().asDiagonal() *
                         Matrix(axes.vectors.leftCols(kept).transpose()) * selection;
  return {data.mean, weights, covariance * weights.transpose(), variances};
}

}  // namespace potters
