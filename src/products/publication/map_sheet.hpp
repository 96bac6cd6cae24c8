#pragma once

#include <string>

#include "geo/rasters/raster.hpp"
#include "products/publication/imprint.hpp"

namespace potters {

/// The style of what follows.
extern const char* const kSheetStyle;

/// One printed page, of A4 or Letter, with all of a map: its title, the `shown` classes of its legend, a scale,
/// north, a grid and the CRS. Not collective.
std::string map_sheet(const Raster& classes, const Legend& shown, const Imprint& imprint);

/// "2024-06-01 to 2024-08-31"
std::string dates_text(const DateRange& dates);

}  // namespace potters
