#pragma once

#include <span>
#include <vector>

#include "base/grid/window.hpp"
#include "geo/output/polygon_file.hpp"

namespace potters {

/// The patches of a map as one tile sees them. A patch that goes on in other tiles is one or more fragments here.
///
/// An outline is a cycle of edges, each one side of one of the patch's pixels, and runs clockwise. Edges are
/// numbered over the whole map, so that a chain of them that leaves the tile names its sequel.
struct TileOutlines {
  struct Chain {
    std::int64_t first_edge = 0;
    std::int64_t next_edge = 0;  ///< Its own first, if it is closed.
    int fragment = 0;
    int corners = 0;  ///< How many of the tile's are its own.
  };
  /// Where a fragment goes on in the next tile, which has a crossing of the same key.
  struct Crossing {
    std::int64_t key = 0;
    std::int64_t fragment = 0;
  };

  /// `classes` covers the tile with a margin of one pixel, and is negative where there is no data. The others cover
  /// the tile, which lies in a map of that `extent`.
  static TileOutlines trace(const Window& extent, const Window& tile, std::span<const int> classes,
                            std::span<const float> confidence, std::span<const double> areas);

  /// See base/core/bytes.hpp.
  template <typename Visit>
  void members(Visit& visit) {
    visit(fragments, chains, corners, crossings);
  }

  std::vector<PatchFigures> fragments;
  std::vector<Chain> chains;
  std::vector<Corner> corners;  ///< Of each chain in turn: where it starts, and where it turns.
  std::vector<Crossing> crossings;
};

}  // namespace potters
