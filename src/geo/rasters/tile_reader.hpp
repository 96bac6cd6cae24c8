#pragma once

#include <functional>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/rasters/pixel_source.hpp"

namespace potters {

/// The tiles for which `may_hold_data` does not rule out a valid pixel, shared among the ranks by area. Empty
/// regions are ruled out whole, so the cost follows the data and not the bounding box. Collective.
Partition candidate_tiles(const Communicator& comm, const TileGrid& grid,
                          const std::function<bool(const Window&)>& may_hold_data,
                          TileOrder order = TileOrder::curve);

/// Those of a source, shared and ordered so that no strip is decoded twice. Collective.
Partition tiles_to_read(const Communicator& comm, const TileGrid& grid, const PixelSource& source);

/// What each thread of `read_tiles` holds.
std::int64_t reading_bytes(const PixelSource& source);

/// Reads tiles, each grown by `margin`, and calls `visit(index in tiles, patch)` for each, on this rank's threads.
/// Neighbouring tiles are read together, so that each block of the file is decoded once.
void read_tiles(const PixelSource& source, const TileGrid& grid, const std::vector<TileId>& tiles, int margin,
                const std::function<void(int, Patch)>& visit);

}  // namespace potters
