#pragma once

#include <optional>

#include "base/pipeline/pipeline.hpp"
#include "method/lattice/lattice.hpp"
#include "method/model/mixture.hpp"
#include "method/records/calibration.hpp"

namespace potters {

/// A source of the responsibilities, for a pipeline whose windows are this rank's tiles with their indices as keys.
ImagePlanes add_responsibilities(Pipeline& pipeline, const Lattice& lattice);
/// Likewise of the evidence, in nats.
Plane<float> add_stored_evidence(Pipeline& pipeline, const Lattice& lattice);

/// Each pixel's probability of each class: calibrated, or else the variational c as it is.
class ClassProbabilities {
 public:
  /// Calibration looks a few pixels past each tile, so this exchanges those margins' inputs once. Collective.
  ClassProbabilities(const Lattice& lattice, const Mixture& mixture, const std::optional<Calibration>& calibration);

  struct Planes {
    Plane<std::uint8_t> valid;
    Plane<float> mapped;         ///< The class with the largest responsibility.
    Plane<float> probabilities;  ///< A band a class.
  };

  /// For a pipeline that it outlives, whose windows are this rank's tiles with their indices as keys. `doubt` is
  /// absent, or lowers each pixel's confidence by exp(-doubt).
  [[nodiscard]] Planes add_to(Pipeline& pipeline, Plane<float> doubt = {}, Plane<float> allowed = {}) const;

 private:
  /// The probabilities under the stored evidence alone.
  [[nodiscard]] Plane<float> add_evidence(Pipeline& pipeline) const;

  const Lattice& lattice_;
  std::optional<Calibration> calibration_;
  float untempering_;  ///< What takes the weight of the likelihood out of stored evidence.
  std::vector<float> floors_;
  HaloPlan plan_;
  std::vector<int> sources_;    ///< For each link from one of this rank's tiles, that tile's index.
  std::vector<Patch> margins_;  ///< For each link from another rank, its inputs.
};

}  // namespace potters
