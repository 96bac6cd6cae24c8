#pragma once

#include <vector>

#include "products/assessment/class_match.hpp"
#include "products/delivery/transitions.hpp"

namespace potters {

/// What a table of areas knows besides the map's classes. Any may be null.
struct AreaSources {
  const ClassMatch* match = nullptr;
  const Transitions* transitions = nullptr;
  /// The true classes at the prior's date. Without them, the prior map is taken as true.
  const Labels* earlier_truth = nullptr;
};

/// A row for each region and class, as docs/deliverables.md describes. The hectares are left empty unless
/// `has_areas`.
void list_areas(const Regions& regions, const std::vector<RegionCell>& cells, const Legend& legend,
                const AreaSources& sources, bool has_areas, const RowSink& take);

}  // namespace potters
