#pragma once

#include <functional>

#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// Returns the value at a point and sets the gradient there.
using Objective = std::function<double(const Vector& point, Vector& gradient)>;

struct SearchBox {
  Vector start;
  Vector lower;
  Vector upper;
  Vector scale;              ///< About the square root of the objective's curvature along each parameter.
  double tolerance = 1e-11;  ///< Stop on a smaller relative gain.
};

/// The best point that bounded L-BFGS finds.
Vector maximise(const Objective& objective, const SearchBox& box);

}  // namespace potters
