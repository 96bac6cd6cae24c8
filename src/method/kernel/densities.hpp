#pragma once

#include <vector>

#include "base/grid/patch.hpp"
#include "method/kernel/terms.hpp"

// Mixtures over a patch of features, outside the lattice. A pixel's result never depends on its place in the patch.

namespace potters {

/// Turns each Gaussian into a Student-t with the same centre and scale.
struct Tails {
  double degrees = 0;  ///< 0 leaves it Gaussian.
  int dimensions = 0;  ///< In which the features vary.
};

/// One band a class: the logarithm of the sum over its Gaussians. The constants of `terms` are taken as they are.
Patch class_log_densities(const Patch& features, const Terms& terms, const Tails& tails);

struct MixtureSums {
  std::vector<double> moments;  ///< Packed as Terms::unpack takes them; weighted by r and by the Student-t's scale.
  std::vector<double> masses;   ///< Σ r of each Gaussian.
};

/// The E-step over the valid pixels. `shares` has a band for each class, which its Gaussians divide among them; if
/// it is null, every class takes every pixel whole.
MixtureSums mixture_sums(const Patch& features, const Terms& terms, const Tails& tails, const Patch* shares);

}  // namespace potters
