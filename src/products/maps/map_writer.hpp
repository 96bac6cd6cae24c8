#pragma once

#include <functional>
#include <map>
#include <vector>

#include "base/files/files.hpp"
#include "base/grid/partition.hpp"
#include "base/grid/patch.hpp"
#include "base/parallel/context.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/picture.hpp"
#include "geo/output/raster_layer.hpp"
#include "potters/arrays.hpp"

namespace potters {

struct TileMaps {
  Patch probabilities;  ///< One band a class.
  Patch further;        ///< The bands of MapSource::further_layers.
  Patch ranks;          ///< In place of the probabilities, if MapSource::is_ranked: what `rank_classes` gives.
};

/// What a map is made from. The functions take the index of one of this rank's tiles, and run on any thread.
struct MapSource {
  const GeoGrid& grid;
  const Partition& partition;
  const Legend& legend;
  std::function<TileMaps(int)> of_tile;
  /// Red, green and blue of some pixels of a window, as one row, for the report; may be empty.
  std::function<Patch(const Window&, std::span<const int>)> colours;
  bool writes_probabilities = false;
  std::vector<RasterLayer> further_layers;
  /// Pictures for the report, by name, from a thumbnail of the bands of `further_layers`.
  std::map<std::string, std::function<Picture(const Patch&)>> further_pictures;
  bool is_ranked = false;
};

struct MapTally {
  std::vector<std::int64_t> class_pixels;
  double mean_confidence = 0;
  double mean_novelty = 0;  ///< This and the next are for the caller to fill in.
  std::vector<std::int64_t> zone_pixels;
};

/// Writes classes.tif, second.tif, confidence.tif, entropy.tif and the previews into `folder`, unless that is
/// empty, and the rasters into `arrays`, unless that is null. Collective.
MapTally write_maps(Context& context, const MapSource& source, const fs::path& folder, MapArrays* arrays = nullptr);

/// Every name that a map's rasters can have.
std::vector<std::string> map_file_names();
/// Those of them that do not depend on the classes.
std::vector<std::string> note_file_names();

}  // namespace potters
