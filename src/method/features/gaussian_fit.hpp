#pragma once

#include <vector>

#include "method/model/gaussian.hpp"

namespace potters {

/// A mixture of up to `most` Student-t for points given as columns, by EM. It grows from one component by splitting
/// the largest, so no random start is involved, and keeps the size with the best Bayesian information criterion.
/// Each scale is drawn towards `prior`, which counts for `prior_pixels`.
std::vector<Gaussian> fit_mixture(const Matrix& points, int most, const Matrix& prior, double prior_pixels);

/// The covariance of the points, given as columns, that are no outliers in any of `bands`' rows.
Matrix trimmed_covariance(const Matrix& points, const Matrix& bands);

}  // namespace potters
