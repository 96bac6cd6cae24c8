#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "base/grid/tile_grid.hpp"

namespace potters {

struct WeightedTile {
  TileId id = 0;
  std::int64_t work = 0;
};

/// Which rank holds which tile. Every rank builds the same one, in O(T log T) for T tiles.
///
/// The tiles are put in order along the Hilbert curve and cut into runs of equal work. A rank with many tiles takes
/// several runs from far-apart regions: sweeps skip settled pixels, and regions settle at different speeds.
class Partition {
 public:
  static constexpr int kNoRank = -1;

  /// `rows` gives each rank one band of whole rows instead, for reading a file whose strips span the image.
  enum class Order { curve, rows };

  /// Tiles with no work do not exist. Ranks may be left without a tile.
  Partition(const TileGrid& grid, std::vector<WeightedTile> tiles, int ranks, Order order = Order::curve);

  [[nodiscard]] const TileGrid& grid() const { return grid_; }
  [[nodiscard]] int ranks() const { return static_cast<int>(held_.size()); }
  /// Every tile, in the curve's order, which does not depend on the number of ranks.
  [[nodiscard]] const std::vector<WeightedTile>& tiles() const { return tiles_; }
  /// One rank's tiles, in the curve's order.
  [[nodiscard]] const std::vector<TileId>& tiles_of(int rank) const { return held_[rank]; }
  [[nodiscard]] std::vector<Window> windows_of(int rank) const;
  /// In its tiles, valid or not.
  [[nodiscard]] double pixels_of(int rank) const;
  /// kNoRank for a tile that does not exist.
  [[nodiscard]] int owner(TileId tile) const;
  /// The owner of the first tile in a window, or rank 0 if it has none.
  [[nodiscard]] int holder(const Window& window) const;
  /// The busiest rank's work over the mean, less one.
  [[nodiscard]] double imbalance() const;

 private:
  TileGrid grid_;
  std::vector<WeightedTile> tiles_;
  std::vector<std::vector<TileId>> held_;
  std::vector<std::int64_t> work_;
  std::unordered_map<TileId, int> owners_;
};

}  // namespace potters
