#pragma once

#include <cstdint>
#include <vector>

#include "base/grid/window.hpp"

namespace potters {

/// A tile's number, counted along the rows of the grid.
using TileId = std::int64_t;

/// An image cut into square tiles; those at the right and bottom edges may be smaller.
class TileGrid {
 public:
  TileGrid(int width, int height, int tile_size);

  [[nodiscard]] const Window& extent() const { return extent_; }
  [[nodiscard]] int tile_size() const { return tile_size_; }
  [[nodiscard]] TileId tiles() const { return TileId{columns_} * rows_; }

  [[nodiscard]] Window window(TileId tile) const;
  /// The tile that holds a pixel.
  [[nodiscard]] TileId tile_at(int x, int y) const { return TileId{y / tile_size_} * columns_ + x / tile_size_; }
  /// The tiles that share a pixel with `region`, in ascending order.
  [[nodiscard]] std::vector<TileId> tiles_in(const Window& region) const;
  /// The tile's distance along a Hilbert curve over the grid.
  [[nodiscard]] std::uint64_t curve_position(TileId tile) const;

 private:
  Window extent_;
  int tile_size_;
  int columns_;
  int rows_;
};

}  // namespace potters
