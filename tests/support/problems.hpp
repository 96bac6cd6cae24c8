#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "base/grid/patch.hpp"
#include "method/lattice/lattice.hpp"
#include "method/model/mixture.hpp"

namespace potters::test {

struct ProblemShape {
  int width = 37;
  int height = 21;
  int dimensions = 3;
  int classes = 4;
  int gaussians_of_class = 1;
  double likelihood_weight = 1;
  double share_prior = 0;
  double holes = 0.1;  ///< The share of the pixels that are not valid.
  std::uint64_t seed = 1;
};

/// Patchy data from overlapping Gaussians, and a model whose priors are somewhat off.
struct Problem {
  explicit Problem(const ProblemShape& shape);

  [[nodiscard]] TileContents contents() const {
    return TileContents::of_features(features.bands, mixture.classes());
  }

  Patch features;
  Mixture mixture;
};

/// The responsibilities of this rank's tiles, in one patch of the whole image.
Patch responsibilities_of(const Lattice& lattice);

/// The message of the Error that `body` throws; empty if it throws none.
std::string error_of(const std::function<void()>& body);

}  // namespace potters::test
