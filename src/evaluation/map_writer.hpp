#pragma once

#include <functional>
#include <vector>

#include "files/files.hpp"
#include "geo/geo_grid.hpp"
#include "geo/raster_layer.hpp"
#include "grid/partition.hpp"
#include "grid/patch.hpp"
#include "parallel/context.hpp"

namespace potters {

/// What a map is made from. The functions take the index of one of this rank's tiles, and run on any thread.
struct MapSource {
  const GeoGrid& grid;
  const Partition& partition;
  const Legend& legend;
  std::function<Patch(int)> probabilities;  ///< One band a class, then those of `further_layers`.
  std::function<Patch(int)> colours;        ///< Red, green and blue for the report; may be empty.
  bool writes_probabilities = false;
  std::vector<RasterLayer> further_layers;
};

/// Writes classes.tif, second.tif, confidence.tif, entropy.tif and the previews into `folder`. Returns the pixels
/// of each class. Collective.
std::vector<std::int64_t> write_maps(Context& context, const MapSource& source, const fs::path& folder);

/// Every name that a map's rasters can have.
std::vector<std::string> map_file_names();

}  // namespace potters
