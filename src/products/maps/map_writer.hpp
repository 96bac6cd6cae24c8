#pragma once

#include <functional>
#include <map>
#include <vector>

#include "base/files/files.hpp"
#include "base/files/tile_log.hpp"
#include "base/grid/partition.hpp"
#include "base/grid/patch.hpp"
#include "base/numerics/linear_algebra.hpp"
#include "base/parallel/context.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/picture.hpp"
#include "geo/output/raster_layer.hpp"
#include "geo/output/raster_writer.hpp"
#include "potters/arrays.hpp"

namespace potters {

/// A tile's part of one of many sums.
struct PartialSum {
  std::int64_t index = 0;
  std::int64_t amount = 0;
};

struct TileMaps {
  Patch probabilities;  ///< One band a class.
  Patch further;        ///< The bands of MapSource::further_layers.
  Patch ranks;    ///< What `rank_classes` gives, if it is not to be called. With MapSource::is_ranked, it is all
                  ///< there is.
  Patch colours;  ///< For the report, if MapSource::has_colours: what `preview_colours` gives.
  std::vector<PartialSum> sums;  ///< Of MapTally::further_sums.
};

/// What a map is made from. The functions take the index of one of this rank's tiles, and run on any thread.
struct MapSource {
  const GeoGrid& grid;
  const Partition& partition;
  const Legend& legend;
  std::function<TileMaps(int)> of_tile;
  bool has_colours = false;
  bool writes_probabilities = false;
  std::vector<RasterLayer> further_layers;
  /// Pictures for the report, by name, from a thumbnail of the bands of `further_layers`.
  std::map<std::string, std::function<Picture(const Patch&)>> further_pictures;
  bool is_ranked = false;
  int further_sums = 0;

  /// Where finished tiles are kept for a later job: their blocks, and their parts of the sums and previews.
  RasterJournal journal;
  TileLog* digests = nullptr;
  std::vector<std::string> wanted;  ///< As --write has them.
  float entropy_step = 0;           ///< In nats; 0 for as fine as the file holds.
};

struct MapTally {
  std::vector<std::int64_t> class_pixels;
  double mean_confidence = 0;
  std::vector<std::int64_t> further_sums;
  std::vector<std::int64_t> class_areas;  ///< In square centimetres on the ground.
};

/// Writes classes.tif, second.tif, confidence.tif, entropy.tif and the previews into `folder`, unless that is
/// empty, and into `arrays`, unless that is null. Collective.
MapTally write_maps(Context& context, const MapSource& source, const fs::path& folder, MapArrays* arrays = nullptr);

/// Red, green and blue of the pixels of a tile that the report shows, as one row. `shown` are those three of the
/// `bands` of an image of that `extent`, and a gap takes the value `usual` of its band.
Patch preview_colours(const Patch& bands, const Window& tile, const Window& extent, const std::array<int, 3>& shown,
                      const Vector& usual);

/// The classes of a run's prior map, on the run's grid.
inline constexpr const char* kPriorClassesFile = "prior_classes.tif";

/// Every name that a map's rasters can have.
std::vector<std::string> map_file_names();
/// Those of them that do not depend on the classes.
std::vector<std::string> note_file_names();

}  // namespace potters
