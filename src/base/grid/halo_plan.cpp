#include "base/grid/halo_plan.hpp"

#include <algorithm>
#include <tuple>

#include "base/core/numbers.hpp"

namespace potters {

HaloPlan::HaloPlan(const Partition& partition, int margin) {
  const int rank = partition.rank();
  const TileGrid& grid = partition.grid();
  const std::vector<TileId>& tiles = partition.own();
  std::unordered_map<TileId, int> local;
  const auto link = [&](TileId source, TileId target, int peer, bool sends) {
    links.push_back(
        {source, target, grid.window(source).intersection(grid.window(target).grown(margin)), peer, sends});
  };

  for (int t = 0; t < count(tiles); ++t) {
    local[tiles[t]] = t;
    bool on_border = false;
    for (const TileId neighbour : grid.tiles_in(grid.window(tiles[t]).grown(margin))) {
      const int peer = partition.owner(neighbour);
      if (neighbour == tiles[t] || peer == Partition::kNoRank) continue;
      link(tiles[t], neighbour, peer, true);
      if (peer != rank) {
        link(neighbour, tiles[t], peer, false);
        on_border = true;
      }
    }
    (on_border ? border_tiles : inner_tiles).push_back(t);
  }
  std::ranges::sort(links, {}, [](const HaloLink& l) { return std::tuple(l.peer, l.sends, l.source, l.target); });

  outgoing.resize(tiles.size());
  incoming.resize(tiles.size());
  for (int l = 0; l < count(links); ++l) {
    if (local.contains(links[l].source)) outgoing[local[links[l].source]].push_back(l);
    if (local.contains(links[l].target)) incoming[local[links[l].target]].push_back(l);
  }
}

}  // namespace potters
