#pragma once

#include <cstdint>
#include <memory>
#include <unordered_map>
#include <vector>

#include "base/grid/tile_grid.hpp"

namespace potters {

struct WeightedTile {
  TileId id = 0;
  std::int64_t work = 0;
};

/// The order of tiles: along the Hilbert curve, or in whole rows, for reading a file whose strips span the image.
/// It does not depend on the number of ranks.
enum class TileOrder { curve, rows };
std::uint64_t place_in_order(const TileGrid& grid, TileId tile, TileOrder order);

/// Where the tiles, in their order, are cut into runs of equal work, which the ranks take in turns.
///
/// On the curve, a rank with many tiles has several turns, in far-apart regions: sweeps skip settled pixels, and
/// regions settle at different speeds.
struct Cut {
  static constexpr int kMostTurns = 8;

  /// The run that holds the midpoint of a tile's work, which follows `before`.
  [[nodiscard]] int run_of(std::int64_t before, std::int64_t own) const;

  int ranks = 1;
  TileOrder order = TileOrder::curve;
  std::int64_t tiles = 0;  ///< Of all ranks, as is the work.
  std::int64_t work = 0;
};

/// One rank's view of which rank holds which tile: its own, and the owners of those near them. See
/// base/parallel/partitioning.hpp for making one, and for asking about the rest.
class Partition {
 public:
  static constexpr int kNoRank = -1;
  /// How far from a rank's own tiles, in pixels, it knows the owners.
  static constexpr int kReach = 1024;

  struct OwnTile {
    TileId id = 0;
    std::int64_t work = 0;
    std::int64_t turn = 0;
  };
  using Owners = std::unordered_map<TileId, int>;

  /// `own` are in their order. `most_work` is the busiest rank's.
  Partition(const TileGrid& grid, const Cut& cut, int rank, const std::vector<OwnTile>& own,
            std::shared_ptr<const Owners> owners, std::int64_t most_work);
  /// Every rank's view, from a list of all tiles. Those with no work do not exist. Ranks may be left without a
  /// tile.
  static std::vector<Partition> split(const TileGrid& grid, std::vector<WeightedTile> tiles, int ranks,
                                      TileOrder order = TileOrder::curve);
  /// With all tiles on one rank.
  Partition(const TileGrid& grid, std::vector<WeightedTile> tiles)
      : Partition(split(grid, std::move(tiles), 1)[0]) {}

  [[nodiscard]] const TileGrid& grid() const { return grid_; }
  [[nodiscard]] const Cut& cut() const { return cut_; }
  [[nodiscard]] int rank() const { return rank_; }
  /// This rank's tiles, in their order, and the turn in which it has taken each.
  [[nodiscard]] const std::vector<TileId>& own() const { return own_; }
  [[nodiscard]] const std::vector<std::uint8_t>& turns() const { return turns_; }
  [[nodiscard]] Window window(int index) const { return grid_.window(own_[index]); }
  [[nodiscard]] std::vector<Window> windows() const;
  /// In those, valid or not.
  [[nodiscard]] double pixels() const;
  /// kNoRank for a tile that does not exist. It may be so for one beyond kReach too.
  [[nodiscard]] int owner(TileId tile) const;
  /// Whether the first tile in a window, of kReach at most, is this rank's.
  [[nodiscard]] bool holds(const Window& window) const;
  /// The busiest rank's work over the mean, less one.
  [[nodiscard]] double imbalance() const;

 private:
  TileGrid grid_;
  Cut cut_;
  int rank_;
  std::vector<TileId> own_;
  std::vector<std::uint8_t> turns_;
  std::shared_ptr<const Owners> owners_;
  std::int64_t most_work_;
};

}  // namespace potters
