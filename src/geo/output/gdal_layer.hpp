#pragma once

#include <memory>
#include <vector>

#include "base/files/files.hpp"
#include "base/grid/patch.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/raster_layer.hpp"

// The files of one RasterLayer, as GDAL writes them.

namespace potters::gdal {

/// A TIFF of one pixel with the tags that the file at `path` is to have. What a TIFF cannot hold, such as the
/// classes' names, it writes beside that path.
std::vector<std::byte> describe_file(const RasterLayer& layer, const GeoGrid& grid, const fs::path& path);

struct PartFile {
  fs::path path;  ///< Relative to the folder of the whole.
  Window window;
};

/// Writes a VRT of parts that do not overlap.
void list_parts(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
                const fs::path& path);

}  // namespace potters::gdal
