#include "method/features/gaussian_fit.hpp"

#include <algorithm>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "method/features/densities.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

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

}  // namespace

std::vector<Gaussian> fit_mixture(const Matrix& points, int most, const Matrix& prior, double prior_pixels) {
  const Features features(as_patch(points));
  const auto size = static_cast<double>(points.cols());
  std::vector<Gaussian> gaussians{Gaussian::fit(Moments::of(points), prior, prior_pixels)};
  gaussians.front().weight = 1;
  std::vector<Gaussian> best;
  for (double best_criterion = 0;; split_largest(gaussians, most, prior)) {
    for (int i = 0; i < tuning::kIterations; ++i) {
      const std::vector<Moments> statistics = Densities::pooled(gaussians, tuning::kTails).moments(features.run());
      for (int g = 0; g < count(gaussians); ++g) {
        gaussians[g] = Gaussian::fit(statistics[g], prior, prior_pixels);
        gaussians[g].weight = (statistics[g].count + 1) / (size + count(gaussians));
      }
    }
    const Buffer<float> densities = Densities::pooled(gaussians, tuning::kTails).evaluate(features).values;
    const double criterion = std::accumulate(densities.begin(), densities.end(), 0.0) -
                             count(gaussians) * packed_size(features.values.bands) * std::log(size) / 2;
    if (best.empty() || criterion > best_criterion)
      std::tie(best, best_criterion) = std::pair(gaussians, criterion);
    if (count(gaussians) >= most) return best;
  }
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
  const Matrix covariance =
      Moments::of(inliers.empty() ? points : points(Eigen::indexing::all, inliers)).covariance();
  return covariance + 1e-4 * Matrix::Identity(points.rows(), points.rows());
}

}  // namespace potters
