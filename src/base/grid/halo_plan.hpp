#pragma once

#include <vector>

#include "base/grid/partition.hpp"

namespace potters {

/// The pixels of one tile that a neighbouring tile needs.
struct HaloLink {
  TileId source = 0;
  TileId target = 0;
  Window region;
  int peer = 0;        ///< The rank at the other end; this rank, if it holds both tiles.
  bool sends = false;  ///< Whether this rank holds the source.
};

/// Every link that touches one rank's tiles, over the queen neighbourhood. Needs no communication.
struct HaloPlan {
  /// `margin` is the halo's width, at most the tile size.
  HaloPlan(const Partition& partition, int margin);

  /// Ordered by peer, direction, source and target, so both ends of a message agree on its layout.
  std::vector<HaloLink> links;
  /// Indices into `links`, for each of the rank's tiles.
  std::vector<std::vector<int>> outgoing;
  std::vector<std::vector<int>> incoming;
  /// The rank's tiles that have a neighbour on another rank, and those that have none.
  std::vector<int> border_tiles;
  std::vector<int> inner_tiles;
};

}  // namespace potters
