#pragma once

#include <memory>
#include <vector>

#include "files/files.hpp"
#include "geo/geo_grid.hpp"
#include "geo/raster_layer.hpp"
#include "grid/patch.hpp"

// The files of one RasterLayer, as GDAL writes them.

namespace potters::gdal {

int pixel_bytes(const RasterLayer& layer);

/// A window of a layer in memory, in the file's type, and nodata until it is painted.
class Canvas {
 public:
  Canvas(const RasterLayer& layer, const Window& window);

  /// Takes the layer's bands from `first_band` on. Threads may paint different windows at once.
  void paint(const Patch& patch, int first_band);
  /// As a COG if `final`; otherwise as a plain file that is quick to write and to read back.
  void save(const GeoGrid& grid, const fs::path& path, bool final);

 private:
  const RasterLayer& layer_;
  Window window_;
  std::vector<std::byte> pixels_;
};

struct PartFile {
  fs::path path;  ///< Relative to the folder of the whole.
  Window window;
  bool overlaps = false;  ///< Whether its nodata may cover another part's data. Reading it is then slower.
};

/// Writes a VRT of the parts.
void list_parts(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
                const fs::path& path);
/// Writes one COG of the parts.
void join_parts(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
                const fs::path& path);

}  // namespace potters::gdal
