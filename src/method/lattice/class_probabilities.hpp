#pragma once

#include <optional>

#include "method/lattice/lattice.hpp"
#include "method/model/mixture.hpp"
#include "method/records/calibration.hpp"

namespace potters {

/// Each pixel's probability of each class, a tile at a time: calibrated, or else the variational c as it is.
class ClassProbabilities {
 public:
  /// Calibration looks a few pixels past each tile, so this exchanges those margins' inputs once. Collective.
  ClassProbabilities(const Lattice& lattice, const Mixture& mixture, const std::optional<Calibration>& calibration);

  /// One band a class, for this rank's tile of that index. `doubt` is empty, or lowers each pixel's confidence by
  /// exp(-doubt). From any thread.
  [[nodiscard]] Patch of_tile(int index, std::span<const float> doubt = {}) const;

 private:
  [[nodiscard]] Patch inputs_with_margin(int index) const;

  const Lattice& lattice_;
  std::optional<Calibration> calibration_;
  float untempering_;  ///< What takes the weight of the likelihood out of stored evidence.
  std::vector<float> floors_;
  HaloPlan plan_;
  std::vector<int> sources_;    ///< For each link from one of this rank's tiles, that tile's index.
  std::vector<Patch> margins_;  ///< For each link from another rank, its inputs.
};

}  // namespace potters
