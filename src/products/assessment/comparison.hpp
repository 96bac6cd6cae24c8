#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/context.hpp"
#include "geo/gdal/ground.hpp"
#include "geo/labels/labels.hpp"
#include "geo/rasters/raster.hpp"
#include "products/assessment/sample_design.hpp"

namespace potters {

/// The pixels that agree in all that an assessment looks at.
struct Outcome {
  static constexpr int kBins = 10;

  int truth = kUnlabelled;
  int mapped = 0;
  int second = kUnlabelled;
  int bin = 0;  ///< Of the confidence.
  std::int64_t pixels = 0;
  std::int64_t confidence = 0;  ///< Summed, in millionths.
  std::int64_t area = 0;        ///< In square centimetres.
  int changed = 0;              ///< 1 if the class differs from that of the run's prior map.
  Standing standing;

  using Key = std::pair<std::array<int, 5>, Standing>;
  [[nodiscard]] Key key() const { return {{truth, mapped, second, bin, changed}, standing}; }
  [[nodiscard]] SampleCell cell() const;
};

/// How many pixels of truth were also among the map's own labels.
std::int64_t count_fitted(const std::vector<Outcome>& outcomes);

/// A map's rasters, and the truth on their grid.
class Comparison {
 public:
  /// `second` and `confidence` may be empty. It lays the truth on the map's land. Collective.
  Comparison(const Context& context, const std::string& map, const std::string& second,
             const std::string& confidence, const LabelInput& truth);

  [[nodiscard]] const Raster& map() const { return *map_; }
  /// A window of it, which is not valid where its legend says that it has no class.
  [[nodiscard]] Patch read_map(const Window& window) const;
  [[nodiscard]] const Labels& truth() const { return *truth_; }
  [[nodiscard]] const SampleUnits& units() const { return *units_; }
  /// Those that may have a mapped pixel.
  [[nodiscard]] const Partition& tiles() const { return *tiles_; }
  [[nodiscard]] bool has_second() const { return second_.has_value(); }
  [[nodiscard]] bool has_confidence() const { return confidence_.has_value(); }

  /// Outcome::changed of each pixel of a patch of the map.
  [[nodiscard]] std::vector<int> changes(const Patch& mapped) const;

  /// Counts every mapped pixel, with or without truth, in a fixed order. Collective.
  [[nodiscard]] std::vector<Outcome> count_outcomes(const Communicator& comm) const;
  /// Logs what reading the truth had to assume, and throws if none of it fell on the map. Collective.
  void require_truth(Context& context, const std::vector<Outcome>& outcomes) const;

  /// The design of the truth, whose cells are the outcomes in their order.
  [[nodiscard]] SampleDesign design(const std::vector<Outcome>& outcomes) const;
  /// "class 3 (water)"
  [[nodiscard]] std::string describe(int mapped) const;

 private:
  void count_tile(const Window& window, const Ground& ground, std::map<Outcome::Key, Outcome>& table) const;

  std::optional<Raster> map_;
  std::optional<Raster> second_;
  std::optional<Raster> confidence_;
  std::optional<Raster> prior_;
  std::optional<Raster> labelled_;
  Legend legend_;
  Legend prior_legend_;
  Legend voids_;  ///< Codes of the map that are no class.
  std::vector<std::string> warnings_;
  std::optional<Labels> truth_;
  std::optional<Partition> tiles_;
  std::optional<SampleUnits> units_;
};

}  // namespace potters
