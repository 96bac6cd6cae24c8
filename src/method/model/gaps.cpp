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

/// An orthonormal basis of the columns' span, by Gram-Schmidt.
Matrix orthonormal_basis(const Matrix& columns) {
  constexpr double kLeastNewPart = 1e-7;
  Matrix basis(columns.rows(), std::min(columns.rows(), columns.cols()));
  Eigen::Index size = 0;
  for (Eigen::Index c = 0; c < columns.cols() && size < basis.cols(); ++c) {
    auto next = basis.col(size) = columns.col(c);
    for (Eigen::Index j = 0; j < 2 * size; ++j)
      next -= basis.col(j % size).dot(next) * basis.col(j % size);  // Twice.
    if (const double length = next.norm(); length > kLeastNewPart * columns.col(c).norm())
      basis.col(size++) /= length;
  }
  return basis.leftCols(size);
}

}  // namespace

double GapPattern::information() const {
  return 1 - (static_cast<double>(basis.cols()) - retained.trace()) / static_cast<double>(basis.rows());
}

Gaussian GapPattern::seen(const Gaussian& gaussian) const {
  if (basis.cols() == 0) return gaussian;
  const Matrix lost = basis - basis * retained;
  Matrix covariance = gaussian.covariance - lost * (basis.transpose() * gaussian.covariance);
  covariance -= (covariance * basis) * lost.transpose();
  covariance += basis * noise * basis.transpose();
  return {gaussian.owner, gaussian.weight, gaussian.mean - lost * (basis.transpose() * gaussian.mean), covariance};
}

Moments GapPattern::completed(Moments moments, const Vector& mean, const Matrix& whitener) const {
  if (basis.cols() == 0) return moments;
  // What the directions that are seen whole say of z along the basis, then a Kalman update by what is seen there.
  const Matrix whitened = whitener * basis;
  const Matrix before = Cholesky(whitened.transpose() * whitened).inverse();
  const Matrix misfit = before * (whitened.transpose() * whitener);
  const Matrix gain = before * retained * Cholesky(retained * before * retained + noise).inverse();
  const Matrix kept = Matrix::Identity(basis.cols(), basis.cols()) - gain * retained;
  // E[z] = ẑ + Q (slopes ẑ + intercepts)
  const Matrix slopes = (gain - gain * retained) * basis.transpose() - kept * misfit;
  const Vector intercepts = kept * (misfit * mean);
  const Matrix cross = slopes * moments.scatter;
  const Matrix half =
      basis * (cross + (cross * slopes.transpose() + moments.count * kept * before) * basis.transpose() / 2);
  moments.scatter += half + half.transpose();
  moments.mean += basis * (slopes * moments.mean + intercepts);
  return moments;
}

GapModel::GapModel(Projection projection, const Matrix& band_covariance,
                   std::optional<std::set<MissingBands>> common)
    : projection_(std::move(projection)), used_(projection_.used_bands()), common_(std::move(common)) {
  const Matrix covariance = band_covariance.size() > 0
                                ? band_covariance
                                : Matrix(projection_.loadings * projection_.loadings.transpose());
  precision_ = Matrix::Zero(covariance.rows(), covariance.cols());
  precision_(used_, used_) = regular_inverse(covariance(used_, used_));
}

Matrix GapModel::regression(const MissingBands& missing) const {
  Matrix weights = -Cholesky(precision_(missing, missing)).inverse() *
                   Matrix(precision_(Eigen::indexing::all, missing)).transpose();
  weights(Eigen::indexing::all, missing).setZero();
  return weights;
}

GapPattern GapModel::pattern(const MissingBands& missing) const {
  const int d = projection_.dimensions();
  if (missing.empty()) return {Matrix(d, 0), {}, {}, d};
  const Matrix lost = projection_.weights(Eigen::indexing::all, missing);
  GapPattern own{.basis = orthonormal_basis(lost), .rank = std::min(d, count(used_) - count(missing))};
  const Matrix spread = own.basis.transpose() * lost * Cholesky(precision_(missing, missing)).whitener.transpose();
  const Matrix unit = Matrix::Identity(own.basis.cols(), own.basis.cols());
  own.retained = unit - spread * spread.transpose();
  const Matrix squared = own.retained * own.retained;
  own.noise = own.retained - squared + kUnseenVariance * (unit - squared);
  return own;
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
