#include "method/guidance/point_picker.hpp"

#include <map>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/partitioning.hpp"
#include "potters/options.hpp"

namespace potters {

Partition PointPicker::tiles_of(const Communicator& comm, const Window& extent, std::span<const Pixel> pixels) {
  const TileGrid grid(extent.width, extent.height, Execution().tile_size);
  std::set<TileId> found;
  for (int i = comm.rank(); i < count(pixels); i += comm.size())
    found.insert(grid.tile_at(pixels[i].x, pixels[i].y));
  std::vector<WeightedTile> tiles;
  for (const TileId tile : found) tiles.push_back({tile, 1});
  return share_tiles(comm, grid, std::move(tiles));
}

PointPicker::PointPicker(std::vector<Pixel> pixels, const Partition& tiles) : pixels_(std::move(pixels)) {
  constexpr int kPixelsOfPoint = 1000;  // What a lone point costs.
  std::map<TileId, std::vector<int>> by_tile;
  for (int i = 0; i < size(); ++i) {
    const TileId tile = tiles.grid().tile_at(pixels_[i].x, pixels_[i].y);
    if (tiles.owner(tile) == tiles.rank()) by_tile[tile].push_back(i);
  }
  for (auto& [tile, own] : by_tile) {
    if (const Window window = tiles.grid().window(tile); window.area() < kPixelsOfPoint * std::ssize(own)) {
      windows_.push_back(window);
      members_.push_back(std::move(own));
      continue;
    }
    for (const int i : own) {
      windows_.push_back({pixels_[i].x, pixels_[i].y, 1, 1});
      members_.push_back({i});
    }
  }
}

}  // namespace potters
