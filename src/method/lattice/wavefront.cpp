#include "method/lattice/wavefront.hpp"

#include <cmath>
#include <map>

#include "base/core/numbers.hpp"

namespace potters {

Wavefront::Wavefront(const TileGrid& grid, const std::vector<TileId>& tiles, const HaloPlan& plan, int slots) {
  // The first colour that each tile cannot take before a halo has come: one more for each step from the border.
  std::map<TileId, int> waits_from;
  for (const TileId tile : tiles) waits_from[tile] = kColours;
  for (const int t : plan.border_tiles) waits_from[tiles[t]] = 1;
  for (int colour = 2; colour < kColours; ++colour) {
    for (const HaloLink& link : plan.links) {
      if (link.sends && waits_from.contains(link.target) && waits_from[link.source] == colour - 1)
        waits_from[link.target] = std::min(waits_from[link.target], colour);
    }
  }

  const int edge = std::max(1, static_cast<int>(std::sqrt(slots)) - (kColours - 1));
  std::map<std::array<int, 3>, std::vector<int>> by_square;
  for (int t = 0; t < count(tiles); ++t) {
    const int column = grid.window(tiles[t]).x / grid.tile_size();
    const int row = grid.window(tiles[t]).y / grid.tile_size();
    for (int colour = 0; colour < kColours; ++colour) {
      (colour < waits_from[tiles[t]] ? by_square[{(row + colour) / edge, (column + colour) / edge, colour}]
                                     : rims[colour])
          .push_back(t);
    }
  }
  for (auto& [key, members] : by_square) steps.push_back({key.back(), std::move(members)});
}

}  // namespace potters
