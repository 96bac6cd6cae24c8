#include "adaptation/gaussian_fit.hpp"

#include <algorithm>

#include "core/numbers.hpp"
#include "lattice/cavi.hpp"
#include "model/quantiles.hpp"

namespace potters {
namespace {

Moments moments_of(const Matrix& points) {
  const Vector mean = points.rowwise().mean();
  const Matrix centred = points.colwise() - mean;
  return {static_cast<double>(points.cols()), mean, centred * centred.transpose()};
}

/// The points as the pixels of an image one cell wide.
Patch as_image(const Matrix& points) {
  const auto size = static_cast<int>(points.cols());
  Patch patch({0, 0, kCellColumns, divide_up(size, kCellColumns)}, static_cast<int>(points.rows()));
  std::fill_n(patch.valid.begin(), size, 1);
  for (int i = 0; i < patch.bands; ++i) std::ranges::copy(points.row(i), patch.band(i).begin());
  return patch;
}

/// Cuts the heaviest Gaussians across their longest axes, until there are `size` or all are cut.
void split_largest(std::vector<Gaussian>& gaussians, int size, const Matrix& reference) {
  constexpr double kHalfNormalMean = 0.8;
  const Matrix whitener = Cholesky(reference).whitener;
  std::ranges::stable_sort(gaussians, std::greater{}, &Gaussian::weight);
  const int cuts = std::min(count(gaussians), size - count(gaussians));
  for (int g = 0; g < cuts; ++g) {
    Gaussian half = gaussians[g];
    const Eigensystem axes(whitener * half.covariance * whitener.transpose());
    const Vector step = half.covariance * whitener.transpose() * axes.vectors.col(0) *
                        (kHalfNormalMean / std::sqrt(axes.values[0]));
    half.weight /= 2;
    half.covariance -= step * step.transpose();
    gaussians[g] = half;
    gaussians[g].mean -= step;
    half.mean += step;
    gaussians.push_back(half);
  }
}

/// Returns the log-likelihood of the points before the step.
double em_step(Lattice& lattice, std::vector<Gaussian>& gaussians, double points, const Matrix& reference) {
  std::vector<WeightedGaussian> weighted;
  for (const Gaussian& gaussian : gaussians) {
    weighted.push_back({0, ExpectedDensity(gaussian)});
    weighted.back().density.constant += std::log(gaussian.weight);
  }
  const Terms terms(weighted, Matrix::Zero(1, 1));
  Workspace workspace(terms);
  std::vector<double> packed(gaussians.size() * packed_size(terms.dimensions));
  double log_likelihood = 0;
  for (int colour = 0; colour < kColours; ++colour) {
    const TileSums sums = update_colour(lattice.tiles().front(), colour, terms, Coverage::full, workspace);
    std::ranges::transform(packed, sums.moments, packed.begin(), std::plus{});
    log_likelihood += sums.entropy;
  }
  const std::vector<Moments> statistics = terms.unpack(packed);
  for (int g = 0; g < count(gaussians); ++g) {
    log_likelihood += weighted[g].density.total(statistics[g]);
    gaussians[g] = Gaussian::fit(statistics[g], reference);
    gaussians[g].weight = (statistics[g].count + 1) / (points + count(gaussians));
  }
  return log_likelihood;
}

}  // namespace

std::vector<std::vector<Gaussian>> fit_gaussian_ladder(const Matrix& points, int most, const Matrix& reference) {
  constexpr int kIterations = 10;
  std::vector<Gaussian> gaussians{Gaussian::fit(moments_of(points), reference)};
  gaussians.front().weight = 1;
  std::vector<std::vector<Gaussian>> ladder{gaussians};

  const Patch image = as_image(points);
  Lattice lattice(image, 1, std::max(image.window.width, image.window.height));
  const auto size = static_cast<double>(points.cols());
  const auto criterion = [&](int iterations) {
    double log_likelihood = 0;
    for (int i = 0; i < iterations; ++i) log_likelihood = em_step(lattice, gaussians, size, reference);
    return log_likelihood - count(gaussians) * packed_size(image.bands) * std::log(size) / 2;
  };
  std::vector<double> criteria{criterion(1)};
  while (count(gaussians) < most) {
    split_largest(gaussians, most, reference);
    criteria.push_back(criterion(kIterations));
    ladder.push_back(gaussians);
  }
  ladder.resize(std::ranges::max_element(criteria) - criteria.begin() + 1);
  return ladder;
}

Matrix trimmed_covariance(const Matrix& points, const Matrix& bands) {
  constexpr double kReach = 5;  // Interquartile ranges from the median.
  const Matrix quantiles = band_quantiles(bands);
  const Eigen::ArrayXd reach = kReach * (quantiles.col(kUpperQuartile) - quantiles.col(kLowerQuartile));
  std::vector<int> inliers;
  for (int i = 0; i < points.cols(); ++i) {
    if (((bands.col(i) - quantiles.col(kMedian)).array().abs() <= reach || reach == 0).all()) inliers.push_back(i);
  }
  // Both kinds of points are standardised, so a little of the identity keeps the result regular.
  const Matrix covariance = moments_of(inliers.empty() ? points : points(Eigen::all, inliers)).covariance();
  return covariance + 1e-4 * Matrix::Identity(points.rows(), points.rows());
}

}  // namespace potters
