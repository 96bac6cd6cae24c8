#include "geo/imagery/block_cache.hpp"

#include "base/core/numbers.hpp"

namespace potters {
namespace {

/// A whole number of the file's blocks, unless those are too large to hold.
Window unit_of(const Raster& raster) {
  constexpr int kLeastEdge = 256;
  const auto whole = [](int edge) { return divide_up(kLeastEdge, edge) * edge; };
  const Window unit{0, 0, whole(raster.block().width), whole(raster.block().height)};
  return unit.area() <= 1 << 23 ? unit : Window{0, 0, 1024, 1024};
}

}  // namespace

BlockCache::BlockCache(GeoGrid grid, const Partition& tiles, const fs::path& scratch, std::int64_t most_bytes)
    : grid_(std::move(grid)),
      tiles_(tiles.grid()),
      spool_(scratch, most_bytes),
      pending_(tiles.own().begin(), tiles.own().end()) {}

std::shared_ptr<BlockCache::Block> BlockCache::block_of(const Raster& raster, const Window& window) {
  const std::lock_guard lock(mutex_);
  std::shared_ptr<Block>& block = blocks_[{window.x, window.y, raster.path()}];
  if (block) return block;
  block = std::make_shared<Block>(spool_, next_id_++);
  const auto bounds = raster.grid().cropped(window).bounds_on(grid_);
  block->reach = bounds ? bounds->pixels().grown(2) : window;
  return block;
}

Patch BlockCache::read(const Raster& raster, const Window& window) {
  Patch patch(window, 1);
  const Window unit = unit_of(raster);
  const Window inside = window.intersection(raster.grid().extent());
  for (int y = inside.y / unit.height * unit.height; y < inside.bottom() && !inside.empty(); y += unit.height) {
    for (int x = inside.x / unit.width * unit.width; x < inside.right(); x += unit.width) {
      const Window own = raster.grid().extent().intersection({x, y, unit.width, unit.height});
      const std::shared_ptr<Block> block = block_of(raster, own);
      std::unique_lock lock(block->fetching);
      if (spool_.has(block->id)) {
        lock.unlock();
        spool_.paste_into(patch, std::array{block->id});
      } else {
        const Patch whole = raster.read(own);
        spool_.put(block->id, whole);
        patch.paste(whole);
      }
    }
  }
  return patch;
}

void BlockCache::finish(const Window& window) {
  const std::lock_guard lock(mutex_);
  pending_.erase(tiles_.tile_at(window.x, window.y));
  std::erase_if(blocks_, [&](const auto& entry) {
    const Window& reach = entry.second->reach;
    return !reach.intersection(window).empty() &&
           std::ranges::none_of(tiles_.tiles_in(reach), [&](TileId tile) { return pending_.contains(tile); });
  });
}

}  // namespace potters
