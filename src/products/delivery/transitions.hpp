#pragma once

#include "products/delivery/area_columns.hpp"
#include "products/delivery/regions.hpp"
#include "products/maps/run_record.hpp"

namespace potters {

/// How a run's classes follow on those of its prior map.
class Transitions {
 public:
  Transitions(Legend mapped, Legend prior) : mapped_(std::move(mapped)), prior_(std::move(prior)) {}

  /// The cell's class in the prior map; null if it has none.
  [[nodiscard]] const LandClass* before(const RegionCell& cell) const;
  [[nodiscard]] bool has_changed(const RegionCell& cell) const;

  /// A row for each region and each pair of classes that it has. The hectares are left empty unless `has_areas`.
  void list(const Regions& regions, const std::vector<RegionCell>& cells, bool has_areas,
            const AreaSink& take) const;
  /// For a run's record. `cells` are of one region, with no truth.
  [[nodiscard]] ChangeRecord largest(std::vector<RegionCell> cells, bool has_areas) const;

 private:
  Legend mapped_;
  Legend prior_;
};

}  // namespace potters
