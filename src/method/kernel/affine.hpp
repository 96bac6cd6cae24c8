#pragma once

#include <limits>
#include <vector>

#include "base/grid/pixel_run.hpp"
#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// y = weights x + bias, held within bounds, as the kernel's table.
struct AffineMap {
  AffineMap() = default;
  /// An empty `bias` is 0.
  explicit AffineMap(const Matrix& weights, const Vector& bias = {}, float least = -kUnbounded,
                     float most = kUnbounded);

  static constexpr float kUnbounded = std::numeric_limits<float>::max();
  /// So many outputs share the loads of their inputs.
  static constexpr int kRows = 4;

  int inputs = 0;
  int outputs = 0;
  float least = 0;
  float most = 0;
  std::vector<float> table;  ///< For each kRows outputs: their biases, then their weights of each input.
};

/// Applies it to every pixel. Both runs are padded.
void apply_affine(const AffineMap& map, ConstFloatRun input, FloatRun output);

}  // namespace potters
