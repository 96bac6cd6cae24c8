#pragma once

#include <string>
#include <vector>

#include "geo/gdal/geo_grid.hpp"
#include "products/maps/run_record.hpp"
#include "products/publication/imprint.hpp"
#include "products/publication/published_files.hpp"

namespace potters {

/// The key of an Item's properties by which potters knows its own.
inline constexpr const char* kOwnItemKey = "potters:version";

/// A STAC 1.0 Item of a run, whose assets lie beside it. `assessment` may be null.
Json stac_record(const std::string& id, const RunRecord& record, const GeoGrid& grid, const Imprint& imprint,
                 const Json& assessment, const std::vector<PublishedFile>& files);

}  // namespace potters
