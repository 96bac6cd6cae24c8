#pragma once

#include <functional>
#include <vector>

#include "base/files/files.hpp"
#include "base/grid/partition.hpp"
#include "base/grid/patch.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/canvas.hpp"
#include "potters/options.hpp"

namespace potters {

/// Paints this rank's tile of that index on a canvas for each layer. Called from any thread.
using TilePainter = std::function<void(int, std::span<Canvas>)>;

/// For tiles that come whole: `produce` gives the bands of all layers, one after another in one or several patches.
TilePainter painting(std::function<std::vector<Patch>(int)> produce);

/// A folder that keeps the work of `write_rasters` for a later job.
struct RasterJournal {
  fs::path folder;      ///< Empty for none.
  bool durable = true;  ///< Whether it must outlast a kill or a lost node, and not just an orderly stop.
};

/// Writes cloud-optimised GeoTIFFs, each with a style for QGIS, into `folder`. Collective.
///
/// Every thread compresses the blocks of the tiles that it has just made, and logs them. All ranks then copy an
/// equal share of the blocks into the files. A file is a whole layer in the layout `single`. In the layout `parts`
/// it is a square of one, under a VRT. The files' bytes do not depend on the ranks, the threads or the tiles.
///
/// Tiles and files that the `journal` holds already are not made again.
void write_rasters(const Communicator& comm, const GeoGrid& grid, const Partition& partition,
                   const std::vector<RasterLayer>& layers, Layout layout, const fs::path& folder,
                   const TilePainter& paint, const RasterJournal& journal = {});

/// What each thread of `write_rasters` holds, for layers of so many bytes a pixel in all.
std::int64_t writer_bytes(std::int64_t pixel_bytes);

}  // namespace potters
