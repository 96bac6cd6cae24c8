#pragma once

#include <functional>
#include <vector>

#include "base/numerics/linear_algebra.hpp"
#include "method/guidance/point_picker.hpp"

namespace potters {

/// Labelled pixels, and what the evidence so far makes of them, for a further term to learn from. The same on every
/// rank.
struct Lessons {
  std::vector<PointPicker::Pixel> pixels;
  std::vector<int> classes;
  std::vector<double> weights;       ///< As examples,
  std::vector<double> test_weights;  ///< and as tests, where 0 is for none.
  std::vector<int> folds;            ///< From 0.
  Eigen::MatrixXf held_out;          ///< A class a row, on any scale: each pixel's evidence without its fold.
};

/// Learns such a term, and adds what it makes of each pixel without its fold, so that the confidence allows for it.
using FurtherTerm = std::function<void(Lessons&)>;

}  // namespace potters
