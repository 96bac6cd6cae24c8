#pragma once

#include <map>
#include <set>

#include "base/grid/partition.hpp"
#include "geo/rasters/raster.hpp"
#include "geo/rasters/spool.hpp"

namespace potters {

/// The blocks of scenes' files, from when a tile of the composite first needs one until the last tile has had it.
/// So a rank fetches and decodes each once, although a block of 1024 × 1024 pixels serves 16 to 25 tiles. They wait
/// in a scratch file; one that finds no room there is fetched again. Any threads may use it at once.
class BlockCache {
 public:
  /// For one rank's tiles of a composite on `grid`.
  BlockCache(GeoGrid grid, const Partition& tiles, const fs::path& scratch, std::int64_t most_bytes);

  /// Like `raster.read`, for a file of one band.
  [[nodiscard]] Patch read(const Raster& raster, const Window& window);
  /// Tells that the tile with that window is made.
  void finish(const Window& window);

 private:
  struct Block {
    Block(Spool& owner, TileId number) : spool(owner), id(number) {}
    ~Block() { spool.drop(id); }
    Block(const Block&) = delete;
    Block& operator=(const Block&) = delete;

    Spool& spool;
    TileId id;
    Window reach;  ///< On the composite's grid.
    std::mutex fetching;
  };

  [[nodiscard]] std::shared_ptr<Block> block_of(const Raster& raster, const Window& window);

  GeoGrid grid_;
  TileGrid tiles_;
  Spool spool_;
  std::mutex mutex_;
  std::set<TileId> pending_;
  TileId next_id_ = 0;
  std::map<std::tuple<int, int, std::string>, std::shared_ptr<Block>> blocks_;
};

}  // namespace potters
