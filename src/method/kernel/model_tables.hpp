#pragma once

#include <vector>

#include "method/model/mixture.hpp"

namespace potters {

/// The model's parameters as the kernel's single-precision tables. Logits are in bits, to suit a power of two.
///
/// A Gaussian's logit is its constant less |A x + b|² with A triangular. That takes as many multiplications as a
/// dot product with the monomials of x, and does not cancel for a tight class far from the origin.
struct ModelTables {
  /// `gaussians` are in the order of their classes. A class may have none.
  ModelTables(const std::vector<WeightedGaussian>& gaussians, const Matrix& interactions);
  /// For tiles that store evidence: no dimensions, and one logit a class.
  explicit ModelTables(const Matrix& interactions);

  /// One Gaussian's statistics, from the kernel's packed sums of all.
  [[nodiscard]] Moments unpack(std::span<const double> packed, int gaussian) const;

  int dimensions;
  int classes;
  int gaussians;
  bool spatial;               ///< Whether Λ has an entry that is not zero.
  std::vector<int> first_of;  ///< Class k owns Gaussians first_of[k] to first_of[k + 1] - 1.
  std::vector<float> means;   ///< Gaussians × dimensions: the origins of the statistics.

  /// The next three are padded to an even number of Gaussians, which the kernel takes two at a time.
  std::vector<int> owners;
  std::vector<float> constants;
  std::vector<float> factors;  ///< For each two Gaussians, interleaved: b₀, A₀₀, b₁, A₁₀, A₁₁, ...

  static constexpr int kClassGroup = 4;
  int padded_classes;               ///< A multiple of kClassGroup.
  std::vector<float> interactions;  ///< Classes × padded classes, in bits for one unit of Share.
};

}  // namespace potters
