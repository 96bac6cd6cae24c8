#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// All the labelled pixels that have one label and one set of neighbouring labels.
struct Neighbourhood {
  static constexpr int kNone = -1;

  int label = 0;                    ///< A class index.
  std::array<int, 8> neighbours{};  ///< Class indices, or kNone.
  std::int64_t pixels = 0;
};

/// The symmetric Λ ≤ 0 with a zero diagonal that maximises the log pseudo-likelihood less ρ ‖Λ‖².
Matrix fit_interactions(const std::vector<Neighbourhood>& rows, int classes, double rho);

/// Likewise with one λ for every pair of classes.
double fit_uniform_interaction(const std::vector<Neighbourhood>& rows, int classes, double rho);

/// The Λ with `lambda` everywhere off the diagonal.
Matrix uniform_interactions(int classes, double lambda);

}  // namespace potters
