#pragma once

#include <vector>

#include "method/features/densities.hpp"
#include "method/records/squares.hpp"

namespace potters {

/// The features of some squares of an image, each as Squares::kPixels pixels in a row.
struct SquareSample {
  /// Squares that are mostly not valid count only where no others are.
  explicit SquareSample(Features all);

  [[nodiscard]] int size() const { return static_cast<int>(pixels.size()); }
  /// Each square's mean of a plane.
  [[nodiscard]] Vector means(std::span<const float> plane) const;
  /// Each square's mean of the log density of the class that explains each of its pixels best.
  [[nodiscard]] Vector best_densities(const Patch& densities) const;
  /// Some of the squares, with those entries of `log_densities`.
  [[nodiscard]] Squares moments(const std::vector<int>& chosen, const Vector& log_densities) const;

  Features features;
  Vector pixels;  ///< The valid ones of each square.
};

}  // namespace potters
