#include "base/grid/tile_grid.hpp"

#include <bit>
#include <cassert>
#include <utility>

#include "base/core/numbers.hpp"

namespace potters {

TileGrid::TileGrid(int width, int height, int tile_size)
    : extent_{0, 0, width, height},
      tile_size_(tile_size),
      columns_(divide_up(width, tile_size)),
      rows_(divide_up(height, tile_size)) {}

Window TileGrid::window(TileId tile) const {
  assert(tile >= 0 && tile < tiles());
  const auto column = static_cast<int>(tile % columns_);
  const auto row = static_cast<int>(tile / columns_);
  return extent_.intersection({column * tile_size_, row * tile_size_, tile_size_, tile_size_});
}

std::vector<TileId> TileGrid::tiles_in(const Window& region) const {
  const Window inside = extent_.intersection(region);
  std::vector<TileId> tiles;
  if (inside.empty()) return tiles;
  for (int row = inside.y / tile_size_; row * tile_size_ < inside.bottom(); ++row) {
    for (int column = inside.x / tile_size_; column * tile_size_ < inside.right(); ++column) {
      tiles.push_back(TileId{row} * columns_ + column);
    }
  }
  return tiles;
}

std::uint64_t TileGrid::curve_position(TileId tile) const {
  auto x = static_cast<std::uint64_t>(tile % columns_);
  auto y = static_cast<std::uint64_t>(tile / columns_);
  std::uint64_t position = 0;
  for (auto half = std::bit_ceil(static_cast<std::uint64_t>(std::max(columns_, rows_))) / 2; half > 0; half /= 2) {
    const bool east = (x & half) != 0;
    const bool south = (y & half) != 0;
    position = 4 * position + (east ? 2 : 0) + (east != south ? 1 : 0);
    // Turn the northern quadrants, so that the curve within each starts where the last one ended.
    if (!south) {
      std::swap(x, y);
      if (east) {
        x = ~x;
        y = ~y;
      }
    }
  }
  return position;
}

}  // namespace potters
