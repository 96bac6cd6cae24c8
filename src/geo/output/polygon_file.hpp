#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "geo/gdal/geo_grid.hpp"
#include "geo/legend/land_class.hpp"

namespace potters {

/// Pixels of one class that are joined by their sides.
struct PatchFigures {
  std::int64_t pixels = 0;
  double square_metres = 0;  ///< 0 if not known.
  double confidence = 0;     ///< Summed over them.
};

/// Traces each such patch of a raster of classes into a GeoPackage, with a style beside it. `figures_at` gets the
/// column and the row of a patch's first pixel. Not collective; it needs the folder of `path` for a scratch file.
void write_polygons(const std::string& classes, const GeoGrid& grid, const Legend& legend,
                    const std::function<PatchFigures(int, int)>& figures_at, const std::filesystem::path& path);

}  // namespace potters
