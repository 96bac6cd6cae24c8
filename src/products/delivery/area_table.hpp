#pragma once

#include <vector>

#include "products/assessment/class_match.hpp"
#include "products/delivery/regions.hpp"
#include "products/pages/table.hpp"

namespace potters {

/// A row for each region and class, as docs/deliverables.md describes. `match` is null if there is no truth. The
/// hectares are left empty unless `has_areas`.
Table area_table(const Regions& regions, const std::vector<RegionCell>& cells, const Legend& legend,
                 const ClassMatch* match, bool has_areas);

}  // namespace potters
