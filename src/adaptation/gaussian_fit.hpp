#pragma once

#include <vector>

#include "model/gaussian.hpp"

namespace potters {

/// Mixtures of 1, 2, 4, ... and at last `most` Gaussians for points given as columns, by EM on the kernel. Each
/// comes from the one before by splitting its largest Gaussians, so no random start is involved. The ladder ends at
/// the rung with the best Bayesian information criterion, so points that are Gaussian get one. See Gaussian::fit
/// for `reference`.
std::vector<std::vector<Gaussian>> fit_gaussian_ladder(const Matrix& points, int most, const Matrix& reference);

/// The covariance of the points, given as columns, that are no outliers in any of `bands`' rows.
Matrix trimmed_covariance(const Matrix& points, const Matrix& bands);

}  // namespace potters
