#pragma once

#include "base/grid/patch.hpp"
#include "base/numerics/linear_algebra.hpp"

namespace potters::test {

/// c ∝ exp(e + Λ Σ c), one pixel at a time in double precision, from c ∝ exp(e).
struct PlainSweeps {
  PlainSweeps(const Patch& evidence, const Matrix& interactions, int sweeps);

  [[nodiscard]] Vector neighbours(int x, int y) const;

  Window window;
  Matrix c;  ///< Classes × pixels.
  double elbo = 0;
};

}  // namespace potters::test
