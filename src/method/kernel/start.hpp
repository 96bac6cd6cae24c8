#pragma once

#include <span>

#include "base/grid/patch.hpp"
#include "base/numerics/linear_algebra.hpp"
#include "method/kernel/tile.hpp"

namespace potters {

// The published model's random start.

/// The centres of the first classes, and the weight of each feature in a squared distance from them.
struct Centres {
  Centres(const Matrix& means, const Vector& variances);

  int size;
  std::vector<float> places;  ///< Centres × features.
  std::vector<float> weights;
};

/// Each pixel's squared distance from the nearest centre.
Buffer<float> least_distances(const Patch& features, const Centres& centres);

/// c⁽⁰⁾ as row-major planes of shares: two parts the softmax of the negative squared distances, in units of `unit`,
/// and one part a Dirichlet draw with ξ = ½. A class with no centre lies one unit away.
std::vector<Share> draw_shares(const Patch& features, const Centres& centres, float unit, int classes,
                               std::uint64_t seed);

}  // namespace potters
