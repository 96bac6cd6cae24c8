#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/grid/patch.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/canvas.hpp"
#include "potters/arrays.hpp"

namespace potters {

/// Whole layers in memory, with the values that `write_rasters` would put into files.
class ArrayWriter {
 public:
  ArrayWriter(GeoGrid grid, const std::vector<RasterLayer>& layers);

  /// One for each layer, for a TilePainter.
  [[nodiscard]] std::span<Canvas> canvases() const;
  /// All ranks' tiles, by file name. Collective, and only once.
  [[nodiscard]] std::map<std::string, Array> finish(const Communicator& comm);

 private:
  struct Sheets;

  GeoGrid grid_;
  std::shared_ptr<Sheets> sheets_;
};

}  // namespace potters
