#pragma once

#include <optional>
#include <vector>

#include "potters/potters.hpp"
#include "products/delivery/area_table.hpp"

namespace potters {

/// A map's pixels, counted by region and by all else that a job knows of them.
class AreaCount {
 public:
  /// The run must outlive it. Collective.
  AreaCount(Context& context, const AreasJob& job, const RunFolder& run);
  AreaCount(const AreaCount&) = delete;
  AreaCount& operator=(const AreaCount&) = delete;

  [[nodiscard]] const Regions& regions() const { return *regions_; }
  [[nodiscard]] const std::vector<RegionCell>& cells() const { return cells_; }
  /// Those of the whole map as one region, if there is truth.
  [[nodiscard]] const std::vector<RegionCell>& whole() const { return whole_.empty() ? cells_ : whole_; }
  /// Null if the map has no prior.
  [[nodiscard]] const Transitions* transitions() const { return transitions_ ? &*transitions_ : nullptr; }
  [[nodiscard]] bool has_areas() const { return has_areas_; }

  /// It must not outlive this.
  [[nodiscard]] AreaTable table(bool by_superclass, bool with_truth = true) const;
  /// As in assessment.json; null if there is no truth.
  [[nodiscard]] Json assessment() const;

 private:
  /// Matches the truth's classes with the map's, and warns of truth that would flatter it.
  void match_truth(Context& context, const AreasJob& job);

  const RunFolder& run_;
  bool has_areas_;
  std::optional<Raster> prior_;
  std::optional<Labels> earlier_;
  std::optional<Regions> regions_;
  std::optional<Comparison> comparison_;
  std::vector<Outcome> outcomes_;
  std::optional<ClassMatch> match_;
  std::optional<Transitions> transitions_;
  std::vector<RegionCell> cells_;
  std::vector<RegionCell> whole_;
};

}  // namespace potters
