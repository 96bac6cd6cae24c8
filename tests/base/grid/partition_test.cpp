#include "base/grid/partition.hpp"

#include <gtest/gtest.h>

#include <cstdlib>
#include <set>

#include "base/core/numbers.hpp"
#include "base/grid/halo_plan.hpp"

namespace potters {
namespace {

std::vector<WeightedTile> tiles_with(const TileGrid& grid, const std::function<std::int64_t(const Window&)>& work) {
  std::vector<WeightedTile> tiles;
  for (const TileId tile : grid.tiles_in(grid.extent())) tiles.push_back({tile, work(grid.window(tile))});
  return tiles;
}

}  // namespace

TEST(Partition, TheCurveStepsFromEachTileToANeighbour) {
  const TileGrid grid(64, 64, 4);
  const Partition partition(grid, tiles_with(grid, &Window::area), 1);
  for (int t = 1; t < count(partition.tiles()); ++t) {
    const Window from = grid.window(partition.tiles()[t - 1].id);
    const Window to = grid.window(partition.tiles()[t].id);
    ASSERT_EQ(std::abs(from.x - to.x) + std::abs(from.y - to.y), 4);
  }
}

TEST(Partition, DropsEmptyTilesAndBalancesTheRest) {
  const TileGrid grid(70'000, 70'000, 512);  // More pixels than 32 bits count.
  const Partition partition(grid, tiles_with(grid, [](const Window& w) { return w.x > w.y ? w.area() : 0; }), 7);
  EXPECT_EQ(partition.tiles().size(), 137 * 136 / 2);
  EXPECT_EQ(partition.owner(0), Partition::kNoRank);
  EXPECT_LT(partition.imbalance(), 0.005);
}

TEST(Partition, GivesEachRankAShareOfABusyRegion) {
  const TileGrid grid(4096, 4096, 32);
  const Partition partition(grid, tiles_with(grid, &Window::area), 4);
  for (int rank = 0; rank < 4; ++rank) {
    const auto in_corner = [&](TileId tile) { return grid.window(tile).x < 2048 && grid.window(tile).y < 2048; };
    EXPECT_EQ(std::ranges::count_if(partition.tiles_of(rank), in_corner), 1024);
  }
}

TEST(HaloPlan, BringsEveryGhostPixelExactlyOnce) {
  const TileGrid grid(23, 17, 5);
  const Partition partition(grid, tiles_with(grid, &Window::area), 3);
  for (int rank = 0; rank < 3; ++rank) {
    const HaloPlan plan(partition, rank, 1);
    for (int t = 0; t < count(plan.incoming); ++t) {
      const Window window = grid.window(partition.tiles_of(rank)[t]);
      std::multiset<std::pair<int, int>> brought;
      for (const int l : plan.incoming[t])
        for_each_pixel(plan.links[l].region, [&](int x, int y) { brought.emplace(x, y); });
      std::multiset<std::pair<int, int>> needed;
      for_each_pixel(window.grown(1).intersection(grid.extent()), [&](int x, int y) {
        if (window.intersection({x, y, 1, 1}).empty()) needed.emplace(x, y);
      });
      EXPECT_EQ(brought, needed);
    }
  }
}

}  // namespace potters
