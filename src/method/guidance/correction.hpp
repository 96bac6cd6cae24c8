#pragma once

#include <vector>

#include "base/grid/window.hpp"
#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// The points of the known classes, as a correction is fitted to them.
struct PointSet {
  [[nodiscard]] int size() const { return static_cast<int>(classes.size()); }
  /// Few points have a fold each, so that each is left out alone.
  [[nodiscard]] int fold_count() const;
  [[nodiscard]] int fold_of(int point) const { return groups[point] % fold_count(); }

  Matrix log_probabilities;  ///< From the external labels: a class a row, and a point a column.
  Matrix inputs;
  Matrix places;  ///< x and y, from 0 to 1 across the image.
  std::vector<int> classes;
  Vector weights;
  std::vector<int> groups;
  int group_count = 0;
};

/// What the points add to the external labels' log probabilities, once those are tempered: a bias, a linear
/// function of the descriptor's bytes, and a surface over the map.
struct Correction {
  static constexpr float kLeastLogProbability = -7;

  /// Each class's corrected probability of each point.
  [[nodiscard]] Matrix predict(const PointSet& points) const;

  double trust = 1;  ///< The power of the external probabilities.
  Vector bias;
  Matrix slopes;   ///< Classes × inputs.
  int knots = 0;   ///< The surface is bilinear between so many knots a side;
  Matrix surface;  ///< classes × knots, row by row.
};

struct FittedCorrection {
  Correction correction;
  Matrix held_out;   ///< Each point's probabilities, from the folds that it is not in.
  double score = 0;  ///< Their log-likelihood.
};

/// Maximum a posteriori, allowing for wrong labels. Cross-validation chooses the slopes' penalty, and whether there
/// is a surface. On this rank's threads.
FittedCorrection fit_correction(const PointSet& points);

/// That cross-validated log-likelihood alone, with the usual penalty.
double held_out_score(const PointSet& points);

/// The probability of a label under the probability of its class, given that some labels are wrong.
double label_probability(double of_class, int classes);

}  // namespace potters
