#pragma once

#include <span>
#include <vector>

#include "base/grid/pixel_run.hpp"
#include "method/kernel/workspace.hpp"

// Mixtures of Student-t over some pixels of a run of features, outside the lattice. The runs need no padding, and a
// pixel's result never depends on the others.

namespace potters {

/// No density counts as less than this share of the largest beside it, so that the product of two is a normal
/// float. That is 41 nats, far beyond what a pixel's neighbours can make up.
inline constexpr float kLeastDensity = 1e-18F;

/// Turns each Gaussian into a Student-t with the same centre and scale.
struct Tails {
  double degrees = 0;  ///< ν. 0 leaves it Gaussian.
  int dimensions = 0;  ///< In which the features vary.

  /// The density falls as (1 + distance² / ν) to this power.
  [[nodiscard]] double power() const { return (degrees + dimensions) / 2; }
};

/// Student-t densities as the kernel's tables.
///
/// A density is exp(`log_unit`) stretch^-power, with the component's weight and determinant folded into its
/// stretch. So the ratio of two densities takes a division and a few products, and no logarithm or exponential.
struct StudentTables {
  /// Each component's constant is the logarithm of its weighted density at its centre.
  StudentTables(const std::vector<WeightedGaussian>& components, int classes, const Tails& tails);

  Tails tails;
  double log_unit;
  ModelTables tables;  ///< Each "logit" is minus a stretch; or for Gaussians, a log density in bits.
};

/// The classes come in groups, each of which ends before its entry of `group_ends`. Writes each group's log density
/// plus `allowance`, and unless `shares` has no bands, each class's share of its group's density.
void class_densities(const StudentTables& students, ConstFloatRun features, std::span<const PixelSpan> pixels,
                     std::span<const int> group_ends, float allowance, Workspace& workspace, FloatRun log_densities,
                     FloatRun shares);

struct MixtureSums {
  std::vector<double> moments;  ///< As ModelTables::unpack takes them; weighted by r and by the Student-t's scale.
  std::vector<double> masses;   ///< Σ r of each Gaussian.
};

/// A pixel counts for nothing in a component for which it has less responsibility.
inline constexpr float kLeastResponsibility = 0x1p-20F;

/// The E-step. `shares` has a band for each class, which its components divide among them; if it has none, every
/// class takes every pixel whole.
MixtureSums mixture_sums(const StudentTables& students, ConstFloatRun features, std::span<const PixelSpan> pixels,
                         ConstFloatRun shares, Workspace& workspace);

}  // namespace potters
