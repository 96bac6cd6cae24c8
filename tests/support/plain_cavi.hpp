#pragma once

#include "support/problems.hpp"

namespace potters::test {

/// The paper's algorithm with its corrections, one pixel and one formula at a time, in double precision. It shares
/// no arithmetic with the product.
class PlainCavi {
 public:
  /// With no share in any class.
  explicit PlainCavi(const Problem& problem);

  void sweep();
  /// The five expectations of the paper's appendix, each by itself.
  [[nodiscard]] double elbo() const;
  /// ln Σ_z p(x | z) Π π exp(pair term), by enumeration, for one Gaussian a class and a fixed π.
  [[nodiscard]] double log_evidence() const;

  Mixture mixture;
  Matrix c;  ///< Classes × pixels.

 private:
  [[nodiscard]] Vector neighbour_sum(const Matrix& shares, int x, int y) const;
  void update_parameters();

  Window window_;
  std::vector<std::uint8_t> valid_;
  Matrix x_;  ///< Dimensions × pixels.
  Matrix r_;  ///< Gaussians × pixels.
};

}  // namespace potters::test
