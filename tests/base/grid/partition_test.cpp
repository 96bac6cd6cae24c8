#include "base/grid/partition.hpp"

#include <gtest/gtest.h>

#include <cstdlib>
#include <set>

#include "base/core/numbers.hpp"
#include "base/grid/halo_plan.hpp"
#include "base/parallel/partitioning.hpp"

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
  const Partition partition(grid, tiles_with(grid, &Window::area));
  for (int t = 1; t < count(partition.own()); ++t) {
    const Window from = partition.window(t - 1);
    const Window to = partition.window(t);
    ASSERT_EQ(std::abs(from.x - to.x) + std::abs(from.y - to.y), 4);
  }
}

TEST(Partition, DropsEmptyTilesAndBalancesTheRest) {
  const TileGrid grid(70'000, 70'000, 512);  // More pixels than 32 bits count.
  const Partition partition =
      Partition::split(grid, tiles_with(grid, [](const Window& w) { return w.x > w.y ? w.area() : 0; }), 7)[0];
  EXPECT_EQ(partition.cut().tiles, 137 * 136 / 2);
  EXPECT_EQ(partition.owner(0), Partition::kNoRank);
  EXPECT_LT(partition.imbalance(), 0.005);
}

TEST(Partition, GivesEachRankAShareOfABusyRegion) {
  const TileGrid grid(4096, 4096, 32);
  for (const Partition& partition : Partition::split(grid, tiles_with(grid, &Window::area), 4)) {
    const auto in_corner = [&](TileId tile) { return grid.window(tile).x < 2048 && grid.window(tile).y < 2048; };
    EXPECT_EQ(std::ranges::count_if(partition.own(), in_corner), 1024);
  }
}

TEST(MpiPartition, IsCutAsFromAListOfAllTilesWhoeverFindsThem) {
  const Communicator comm = Communicator::world();
  const TileGrid grid(30'000, 20'000, 256);
  const auto all = tiles_with(grid, [](const Window& w) { return w.x > w.y ? 1 + w.x % 7 * w.y % 5 : 0; });
  std::vector<WeightedTile> found;
  std::ranges::copy_if(all, std::back_inserter(found),
                       [&](const WeightedTile& tile) { return tile.id * tile.id % comm.size() == comm.rank(); });
  for (const TileOrder order : {TileOrder::curve, TileOrder::rows}) {
    const Partition shared = share_tiles(comm, grid, found, order);
    const Partition expected = Partition::split(grid, all, comm.size(), order)[comm.rank()];
    EXPECT_EQ(shared.own(), expected.own());
    EXPECT_EQ(shared.imbalance(), expected.imbalance());
    for (const Window& window : spread_out(shared.windows(), 200)) {
      for (const TileId near : grid.tiles_in(window.grown(Partition::kReach)))
        EXPECT_EQ(shared.owner(near), expected.owner(near));
    }
    const std::vector<TileId> ordered = Partition::split(grid, all, 1, order)[0].own();
    const auto numbers = amounts_before(comm, shared, std::vector<std::int64_t>(shared.own().size(), 1));
    for (int t = 0; t < count(numbers); ++t) EXPECT_EQ(ordered.at(numbers[t]), shared.own()[t]);
  }
}

TEST(MpiPartition, ARankKnowsOnlyOfTilesNearItsOwn) {
  const Communicator comm = Communicator::world();
  const TileGrid grid(200'000 * comm.size(), 256, 256);
  const Partition shared =
      share_tiles(comm, grid, comm.is_root() ? tiles_with(grid, &Window::area) : std::vector<WeightedTile>());
  const auto is_known = [&](TileId tile) { return shared.owner(tile) != Partition::kNoRank; };
  EXPECT_LT(std::ranges::count_if(grid.tiles_in(grid.extent()), is_known), 1.06 * count(shared.own()));
}

TEST(HaloPlan, BringsEveryGhostPixelExactlyOnce) {
  const TileGrid grid(23, 17, 5);
  for (const Partition& partition : Partition::split(grid, tiles_with(grid, &Window::area), 3)) {
    const HaloPlan plan(partition, 1);
    for (int t = 0; t < count(plan.incoming); ++t) {
      const Window window = partition.window(t);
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
