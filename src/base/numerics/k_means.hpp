#pragma once

#include <cstdint>

#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// The best of a few runs of k-means++. Points and centres are columns.
Matrix k_means(const Matrix& points, int clusters, std::uint64_t seed);

}  // namespace potters
