#pragma once

#include <functional>
#include <vector>

#include "files/files.hpp"
#include "geo/geo_grid.hpp"
#include "geo/raster_layer.hpp"
#include "grid/partition.hpp"
#include "grid/patch.hpp"
#include "parallel/communicator.hpp"
#include "potters/options.hpp"

namespace potters {

/// Gives the bands of all layers, one after another, for this rank's tile of that index. A value that is not a
/// number is nodata in its band alone. Called from any thread.
using TileProducer = std::function<Patch(int)>;

/// Writes cloud-optimised GeoTIFFs into `folder`. Collective; no rank holds more than a few parts at a time.
///
/// Each rank writes its own tiles, as parts of bounded size. In the layout `parts` they stay, under one VRT a
/// layer, and no step is serial in the image's size. In the layout `single` one thread of one rank joins each
/// layer's parts.
void write_rasters(const Communicator& comm, const GeoGrid& grid, const Partition& partition,
                   const std::vector<RasterLayer>& layers, Layout layout, const fs::path& folder,
                   const TileProducer& produce);

/// The most that one thread's part takes in memory.
inline constexpr std::int64_t kPartBytes = 32 << 20;

}  // namespace potters
