#pragma once

#include <string>
#include <vector>

#include "geo/rasters/raster.hpp"
#include "products/publication/imprint.hpp"
#include "products/report/hectare_table.hpp"

namespace potters {

/// All that the page for a client tells.
struct Handover {
  const RunRecord& record;
  const Raster& classes;
  const Imprint& imprint;
  const Json& assessment;  ///< Null if there is none.
  /// The whole map, and then any regions.
  const std::vector<RegionAreas>& areas;
};

/// It is for a reader who never heard of potters, so it gives no advice on using it. Not collective.
std::string handover_page(const Handover& handover);

}  // namespace potters
