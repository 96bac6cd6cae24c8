#pragma once

#include <vector>

#include "method/model/gaussian.hpp"

namespace potters {

/// Small squares of an image, and how well the classes mapped there explain each.
struct Squares {
  static constexpr int kEdge = 4;
  static constexpr int kPixels = kEdge * kEdge;

  Matrix sums;           ///< The packed moments of each one's valid pixels, as a column.
  Vector log_densities;  ///< Their means, in nats a pixel.

  [[nodiscard]] int size() const { return static_cast<int>(log_densities.size()); }
  [[nodiscard]] Vector pixels() const;
  /// The nats a pixel that each would gain if the Gaussian explained it instead.
  [[nodiscard]] Vector gains_under(const Gaussian& gaussian) const;
};

}  // namespace potters
