#pragma once

#include <functional>
#include <vector>

#include "base/files/tile_log.hpp"
#include "base/parallel/context.hpp"
#include "geo/output/raster_writer.hpp"
#include "potters/arrays.hpp"
#include "products/maps/map_outputs.hpp"
#include "products/maps/map_tally.hpp"
#include "products/maps/thumbnail.hpp"

namespace potters {

/// What a map is made from.
struct MapSource {
  const GeoGrid& grid;
  const Partition& partition;
  MapFacts facts;
  /// Adds the steps to one thread's pipeline, whose windows are this rank's tiles, with their indices as keys.
  std::function<MapPlanes(Pipeline&)> add_steps;
  bool writes_probabilities = false;
  std::vector<std::string> wanted;  ///< As --write has them.
  /// For each of those tiles, what `add_image_preview` left; null if the report shows no image.
  const std::vector<Thumbnail::Picked>* image = nullptr;

  /// Where finished tiles are kept for a later job: their blocks, and their parts of the sums and previews.
  RasterJournal journal;
  TileLog* digests = nullptr;
};

/// Writes the rasters and the previews into `folder`, unless that is empty, and into `arrays`, unless that is null.
/// Collective.
MapTally write_maps(Context& context, const MapSource& source, const fs::path& folder, MapArrays* arrays = nullptr);

}  // namespace potters
