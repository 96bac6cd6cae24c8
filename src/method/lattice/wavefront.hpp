#pragma once

#include <array>
#include <vector>

#include "base/grid/halo_plan.hpp"
#include "method/kernel/tile.hpp"

namespace potters {

/// An order for a sweep that brings most tiles from the disk once, and not once for each colour.
///
/// A tile can take a colour as soon as its eight neighbours have taken the one before. So a square of tiles takes
/// the first colour, the square one tile up and to the left the second, and so on, and then the next square begins.
/// Each update sees what it would see in the plain order, so the bits are the same.
struct Wavefront {
  /// Tiles that may take one colour at the same time.
  struct Step {
    int colour = 0;
    std::vector<int> tiles;
  };

  /// For a cache of so many tiles. `plan` is that of the rank's `tiles`.
  Wavefront(const TileGrid& grid, const std::vector<TileId>& tiles, const HaloPlan& plan, int slots);

  /// The updates that need nothing from another rank in this sweep.
  std::vector<Step> steps;
  /// For each colour, the tiles near other ranks, which take it after those steps and the colour before's halos.
  std::array<std::vector<int>, kColours> rims;
};

}  // namespace potters
