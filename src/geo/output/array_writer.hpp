#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/grid/patch.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/raster_layer.hpp"
#include "potters/arrays.hpp"

namespace potters {

/// Whole layers in memory, with the values that `write_rasters` would put into files.
class ArrayWriter {
 public:
  ArrayWriter(GeoGrid grid, const std::vector<RasterLayer>& layers);

  /// Takes what a TileProducer gives. From any thread.
  void paint(const std::vector<Patch>& patches);
  /// All ranks' tiles, by file name. Collective.
  [[nodiscard]] std::map<std::string, Array> finish(const Communicator& comm);

 private:
  struct Sheet;

  GeoGrid grid_;
  std::vector<std::shared_ptr<Sheet>> sheets_;
};

}  // namespace potters
