#pragma once

#include <optional>

#include "lattice/lattice.hpp"
#include "model/calibration.hpp"
#include "model/mixture.hpp"

namespace potters {

/// Each pixel's probability of each class, a tile at a time: calibrated, or else the variational c as it is.
class ClassProbabilities {
 public:
  /// Calibration looks a few pixels past each tile, so this exchanges those margins' features once. Collective.
  ClassProbabilities(const Lattice& lattice, const Mixture& mixture, const std::optional<Calibration>& calibration);

  /// One band a class, for this rank's tile of that index. From any thread.
  [[nodiscard]] Patch of_tile(int index) const;

 private:
  [[nodiscard]] Patch features_with_margin(int index) const;

  const Lattice& lattice_;
  std::optional<Calibration> calibration_;
  Terms terms_;
  std::vector<float> floors_;
  HaloPlan plan_;
  std::vector<int> sources_;    ///< For each link from one of this rank's tiles, that tile's index.
  std::vector<Patch> margins_;  ///< For each link from another rank, its features.
};

/// Each class's `floors` for calibrate_probabilities: with no support anywhere near, large classes are the
/// likelier.
std::vector<float> support_floors(const Vector& shares);

}  // namespace potters
