#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "geo/legend/land_class.hpp"
#include "method/model/niw.hpp"
#include "method/model/projection.hpp"
#include "method/records/robust_model.hpp"
#include "potters/options.hpp"

namespace potters {

/// What `potters train` learns from the external image.
struct TrainedModel {
  std::vector<std::string> band_names;
  Matrix band_quantiles;  ///< Bands × kBandQuantiles.
  Projection projection;

  Legend legend;                     ///< In the order of the codes.
  std::vector<std::int64_t> pixels;  ///< ñ of each class.
  std::vector<Niw> posteriors;
  Matrix interactions;             ///< Λ
  double uniform_interaction = 0;  ///< λ
  double rho = 0;

  std::optional<RobustModel> robust;  ///< Absent if it was trained with the published preset.

  std::uint64_t fingerprint = 0;  ///< Of its file, by which checkpoints know it.

  [[nodiscard]] int classes() const { return static_cast<int>(legend.size()); }
  [[nodiscard]] Preset preset() const { return robust ? Preset::robust : Preset::published; }
  [[nodiscard]] bool has_forest() const { return robust && !robust->forest.trees.empty(); }
  [[nodiscard]] std::span<const LayerModel> layers() const {
    return robust ? std::span(robust->layers) : std::span<const LayerModel>();
  }

  /// Each class's share of the labelled pixels.
  [[nodiscard]] Vector shares() const;
  /// Whether both were trained on the same labelled pixels, and as far as they show, with the same options.
  [[nodiscard]] bool has_same_teaching(const TrainedModel& other) const;
  /// Λ* for the known classes followed by new ones.
  [[nodiscard]] Matrix extended_interactions(int all_classes, Spatial spatial) const;
};

}  // namespace potters
