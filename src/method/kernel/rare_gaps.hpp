#pragma once

#include <span>
#include <vector>

#include "base/grid/pixel_run.hpp"
#include "method/model/gaps.hpp"
#include "method/model/niw.hpp"

// Distances of pixels whose pattern of gaps is too rare to factorise every Gaussian for. A few missing bands change
// a Gaussian only along a few directions, so the whole one's factors serve, with a correction of that rank. There
// are too few such pixels to fill a vector, so here each lane holds a Gaussian.

namespace potters {

/// The Gaussians' whiteners, side by side.
struct WhitenerTable {
  explicit WhitenerTable(const std::vector<ExpectedDensity>& gaussians);

  int dimensions;
  int lanes;                  ///< The Gaussians, and copies of the last up to a whole number of vectors.
  std::vector<float> values;  ///< For each row: -A μ, then its entries of A; each in all lanes.
};

/// Those Gaussians as one pattern shows them. It can be used again for another.
struct GapFactors {
  int rank = 0;
  std::vector<float> basis;     ///< The pattern's, a direction at a time.
  std::vector<float> retained;  ///< These two are rank × rank.
  std::vector<float> noise;
  std::vector<float> pixel;  ///< Scratch.
  RunBuffer<float> factors;
  /// In each lane: by how much the pattern raises the logarithm of the covariance's determinant.
  std::vector<float> log_determinants;
  /// And the squared Mahalanobis distance of the last pixel.
  std::vector<float> distances;
};

/// Sets all of `factors` but the distances.
void factorise_gaps(const WhitenerTable& table, const GapPattern& pattern, GapFactors& factors);

/// Sets those, for one pixel of a run.
void measure_with_gaps(const WhitenerTable& table, ConstFloatRun features, int pixel, GapFactors& factors);

}  // namespace potters
