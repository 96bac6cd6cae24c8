#include "method/model/gaps.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"

namespace potters {
namespace {

constexpr double kUnseenVariance = 1e-4;  ///< Keeps a Gaussian regular in the directions where ẑ is always 0.

/// The inverse of a covariance whose bands may have very different units, or none of their own variance.
Matrix regular_inverse(const Matrix& covariance) {
  const Vector scales = covariance.diagonal().cwiseMax(1e-200).cwiseSqrt().cwiseInverse();
  Matrix correlation = scales.asDiagonal() * covariance * scales.asDiagonal();
  correlation.diagonal().setConstant(1 + 1e-8);
  return scales.asDiagonal() * Cholesky(correlation).inverse() * scales.asDiagonal();
}

}  // namespace

double GapView::information() const {
  return whole() ? 1 : retained.trace() / static_cast<double>(retained.rows());
}

Gaussian GapView::seen(const Gaussian& gaussian) const {
  if (whole()) return gaussian;
  Matrix excess = gaussian.covariance;
  excess.diagonal().array() -= 1;
  Matrix covariance = retained * excess * retained + retained;
  covariance.diagonal().array() += kUnseenVariance;
  return {gaussian.owner, gaussian.weight, retained * gaussian.mean, covariance};
}

Moments GapView::completed(const Moments& moments, const Gaussian& gaussian) const {
  if (whole()) return moments;
  const Gaussian marginal = seen(gaussian);
  const Matrix cross = gaussian.covariance * retained;
  const Matrix regression = cross * Cholesky(marginal.covariance).inverse();
  Moments result = moments.transformed(regression, gaussian.mean - regression * marginal.mean);
  result.scatter += moments.count * (gaussian.covariance - regression * cross.transpose());
  return result;
}

GapModel::GapModel(Projection projection, const Matrix& band_covariance) : projection_(std::move(projection)) {
  std::vector<int> used;
  for (int b = 0; b < projection_.bands(); ++b) {
    used_.push_back(projection_.weights.col(b).isZero(0) ? 0 : 1);
    if (uses(b)) used.push_back(b);
  }
  const Matrix covariance = band_covariance.size() > 0
                                ? band_covariance
                                : Matrix(projection_.loadings * projection_.loadings.transpose());
  precision_ = Matrix::Zero(covariance.rows(), covariance.cols());
  precision_(used, used) = regular_inverse(covariance(used, used));
}

GapView GapModel::view(const BandSet& present, Matrix& weights) const {
  std::vector<int> missing;
  int seen = 0;
  for (int b = 0; b < projection_.bands(); ++b) {
    if (uses(b) && present[b] == 0) missing.push_back(b);
    seen += used_[b] & present[b];
  }
  const int d = projection_.dimensions();
  weights = projection_.weights;
  if (missing.empty()) return {{}, d};

  const Matrix lost = weights(Eigen::indexing::all, missing);
  const Matrix pull = lost * Cholesky(precision_(missing, missing)).inverse();
  weights -= pull * Matrix(precision_(missing, Eigen::indexing::all));
  weights(Eigen::indexing::all, missing).setZero();
  return {Matrix::Identity(d, d) - pull * lost.transpose(), std::min(d, seen), present};
}

Moments fill_gaps(Matrix& spectra) {
  constexpr int kRounds = 5;
  const auto bands = static_cast<int>(spectra.rows());
  const auto size = static_cast<double>(spectra.cols());
  Moments moments = Moments::none(bands);
  Eigen::ArrayXd inflation = Eigen::ArrayXd::Ones(bands);
  Matrix covariance = Matrix::Zero(bands, bands);
  for (int b = 0; b < bands; ++b) {
    const Vector values = to_vector(present_values(spectra, b));
    if (values.size() < std::max(1.0, std::min(10.0 * bands, size / 10))) {
      spectra.row(b).setZero();
      continue;
    }
    inflation[b] += std::pow(ratio(bands, values.size()), 2);
    moments.mean[b] = values.mean();
    covariance(b, b) = (values.array() - moments.mean[b]).square().mean();
  }

  std::map<std::vector<int>, std::vector<int>> by_gaps;
  for (int i = 0; i < spectra.cols(); ++i) {
    std::vector<int> missing;
    for (int b = 0; b < bands; ++b) {
      if (std::isnan(spectra(b, i))) missing.push_back(b);
    }
    if (!missing.empty()) by_gaps[missing].push_back(i);
  }

  for (int round = 0; round < (by_gaps.empty() ? 1 : kRounds); ++round) {
    Matrix unexplained = Matrix::Zero(bands, bands);
    const Matrix precision = by_gaps.empty() ? Matrix() : regular_inverse(covariance);
    for (const auto& [missing, columns] : by_gaps) {
      const Matrix residual = Cholesky(precision(missing, missing)).inverse();
      Matrix centred = spectra(Eigen::indexing::all, columns).colwise() - moments.mean;
      centred(missing, Eigen::indexing::all).setZero();
      const Matrix expected = -residual * Matrix(Matrix(precision(missing, Eigen::indexing::all)) * centred);
      spectra(missing, columns) = expected.colwise() + Vector(moments.mean(missing));
      unexplained(missing, missing) += count(columns) * residual;
    }
    moments = Moments::of(spectra);
    moments.scatter += unexplained;
    moments.scatter.diagonal().array() *= inflation;
    covariance = moments.covariance();
  }
  return moments;
}

}  // namespace potters
