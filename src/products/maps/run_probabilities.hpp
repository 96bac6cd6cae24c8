#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/pipeline/pipeline.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {

/// The bands of a patch of *ranks*: the two likeliest classes, as places in the legend, the first one's
/// probability, and the entropy in nats.
enum RankBand { kBestClass, kSecondClass, kBestProbability, kEntropy, kRankBands };

/// The probabilities of a finished map. Any threads may use it at once.
///
/// Without probabilities.tif they are rebuilt from the ranks: the mapped class has its own, and the second as much
/// of the rest as gives the entropy, which the others that the rules allow share evenly.
class RunProbabilities {
 public:
  explicit RunProbabilities(const RunFolder& run);

  [[nodiscard]] bool stored() const { return stored_.has_value(); }
  [[nodiscard]] Patch ranks(const Window& window) const;
  /// Nothing unless the run had rules.
  [[nodiscard]] const std::optional<Raster>& allowed() const { return allowed_; }
  /// A band a class.
  [[nodiscard]] Patch read(const Window& window) const;
  /// Some pixels of a window, as one row.
  [[nodiscard]] Patch gather(const Window& window, std::span<const int> places) const;

 private:
  const RunFolder& run_;
  std::vector<Raster> ranks_;
  std::optional<Raster> stored_;
  std::optional<Raster> allowed_;
};

/// A source of such a raster, which must outlive the pipeline; absent if that is.
Plane<float> add_allowed(Pipeline& pipeline, const std::optional<Raster>& allowed);

}  // namespace potters
