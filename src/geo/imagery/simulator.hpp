#pragma once

#include <vector>

#include "base/grid/patch.hpp"
#include "base/numerics/linear_algebra.hpp"
#include "potters/options.hpp"

namespace potters {

/// A made-up landscape of irregular fields, each of one class, with Gaussian spectra or irregular ones. Any window
/// of it can be drawn by itself, and always comes out the same.
class SimulatedScene {
 public:
  enum class Role { external, target };

  /// The external scene has the known classes. The target adds the new ones, and shifts the known classes' means.
  SimulatedScene(const SimulateOptions& options, Role role);

  [[nodiscard]] const Window& extent() const { return extent_; }
  [[nodiscard]] int classes() const { return static_cast<int>(means_.cols()); }
  /// The image's bands, and then one of class codes from 1.
  [[nodiscard]] Patch draw(const Window& window) const;

 private:
  struct Site {
    double x = 0;
    double y = 0;
    int owner = 0;
    bool other_mode = false;
  };
  /// A pixel's departure from its class's mean, in standard deviations.
  void draw_noise(const Site& field, int column, int row, Vector& noise) const;
  [[nodiscard]] Site site(int column, int row) const;

  Window extent_;
  std::uint64_t seed_;
  Matrix means_;  ///< In standard deviations, one class a column.
  /// For irregular classes: each one's directions of its modes, its skew and its furrows.
  std::vector<Matrix> quirks_;
  double spacing_;
  int columns_;
};

}  // namespace potters
