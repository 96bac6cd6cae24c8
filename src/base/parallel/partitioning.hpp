#pragma once

#include <map>
#include <span>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/directory.hpp"

// Making a Partition, and asking about its tiles, where no rank lists them all. Everything here is collective.

namespace potters {

/// Shares out the tiles that the ranks have found, as Partition::split would all of them. Several ranks may name a
/// tile, with the same work. It is a sample sort and a scan.
Partition share_tiles(const Communicator& comm, const TileGrid& grid, std::vector<WeightedTile> found,
                      TileOrder order = TileOrder::curve);

/// Given an amount for each of a rank's own tiles, the sum of the amounts of all tiles before each in the order.
std::vector<std::int64_t> amounts_before(const Communicator& comm, const Partition& partition,
                                         std::span<const std::int64_t> amounts);

/// The owners of all tiles, kept by squares of the image.
class TileDirectory {
 public:
  /// `own` are this rank's tiles.
  TileDirectory(const Communicator& comm, const TileGrid& grid, const std::vector<TileId>& own);

  /// Those of the tiles in the windows, and of some around them.
  [[nodiscard]] Partition::Owners owners_in(std::span<const Window> windows) const;

 private:
  struct OwnedTile {
    TileId id = 0;
    std::int64_t rank = 0;
  };

  Communicator comm_;
  TileGrid squares_;
  std::map<Key, std::vector<OwnedTile>> kept_;
};

}  // namespace potters
