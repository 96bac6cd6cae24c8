#pragma once

#include <map>
#include <memory>
#include <set>

#include "geo/gdal/geo_grid.hpp"
#include "geo/output/block_log.hpp"
#include "geo/output/canvas.hpp"

namespace potters {

/// Sorts the blocks that all ranks have logged of one part of an image into a cloud-optimised GeoTIFF a layer.
class PartAssembly {
 public:
  /// `logs` is the folder of the part's logs, which hold the levels up to `last_level`. `grid` is the part's own,
  /// and the blocks count from its corner.
  PartAssembly(const fs::path& logs, int last_level, GeoGrid grid);

  /// Whether the logs hold that tile's blocks.
  [[nodiscard]] bool has(TileId tile) const { return tiles_.contains(tile); }

  /// Joins the blocks that several ranks share, makes the coarser overviews, and copies the rest as they are. From
  /// any thread, once a layer. The file is then on its way to the disk.
  void write(const RasterLayer& layer, int index, const fs::path& path);

 private:
  struct Piece {
    int log = 0;
    std::int64_t place = 0;
    std::int64_t size = 0;
  };
  class LayerBlocks;

  void read(const Piece& piece, std::span<std::byte> bytes);

  std::vector<fs::path> logs_;
  int last_level_;
  GeoGrid grid_;
  std::multimap<BlockKey, Piece> pieces_;
  std::set<TileId> tiles_;
  std::mutex mutex_;
  std::map<int, std::shared_ptr<OpenFile>> open_;
};

/// The logs in a folder, which need not exist.
std::vector<fs::path> logs_in(const fs::path& folder);

}  // namespace potters
