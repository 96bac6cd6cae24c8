#pragma once

#include <string>

#include "base/files/json_file.hpp"
#include "base/parallel/log.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/imagery/dates.hpp"
#include "potters/options.hpp"

namespace potters {

/// Appends to `items` those of a STAC API's that meet the query and are not there yet, page by page. Their links
/// are made absolute. Not collective.
void search_catalogue(const CatalogueQuery& query, const Box& box, const DateRange& dates, Json& items, Log& log);

}  // namespace potters
