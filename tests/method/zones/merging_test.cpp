#include <gtest/gtest.h>

#include <algorithm>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/parallel/partitioning.hpp"
#include "method/zones/zone_merging.hpp"
#include "method/zones/zoning_parts.hpp"

namespace potters::test {
namespace {

Alignment offset_by(double offset) { return {true, 0, Vector::Ones(1), Vector::Constant(1, offset)}; }

}  // namespace

TEST(MpiZoneMerging, EqualsTakingTheZonesInTurn) {
  const Communicator comm = Communicator::world();
  constexpr int kZones = 600;
  Random random(3, Purpose::sample);
  std::vector<double> staying{0};
  std::map<Key, int> heirs;
  std::vector<MergeCase> mine;
  for (int place = 1; place < kZones; ++place) {
    const Key zone = place * 7 % kZones;
    const double offset = 300 * random.uniform();
    const bool stands = random.below(4) > 0;
    const auto loss = [offset](const Alignment& other) { return std::abs(other.offset[0] - offset); };
    auto best = std::ranges::min_element(staying, {}, [&](double other) { return std::abs(other - offset); });
    const bool is_served = std::abs(*best - offset) < 1;
    if (!is_served && stands) best = staying.insert(staying.end(), offset);
    if (keeper_of(zone, comm) != comm.rank()) continue;
    mine.push_back({zone, 1.0 * (kZones - place), stands, offset_by(offset), loss});
    if (is_served || stands) heirs[zone] = static_cast<int>(best - staying.begin());
  }
  const Merges merges = settle_merges(comm, mine, offset_by(0), 1);
  EXPECT_GT(count(staying), 128);  // More than two batches.
  EXPECT_EQ(merges.zones, count(staying));
  EXPECT_EQ(merges.heirs, heirs);
  EXPECT_EQ(comm.total(count(merges.kept)), count(staying));
  for (const auto& [zone, alignment] : merges.kept) EXPECT_EQ(alignment.offset[0], staying[zone]);
}

TEST(MpiZoning, ARankHoldsOnlyTheZonesNearItsTiles) {
  const Communicator comm = Communicator::world();
  constexpr int kDistrictsOfRank = 20;
  const TileGrid grid(1024 * kDistrictsOfRank * comm.size(), 1024, 1024);
  Zoning whole{.cell_size = 32};
  std::vector<WeightedTile> tiles;
  for (int d = 0; comm.is_root() && d < grid.tiles(); ++d) {
    whole.zones.push_back(offset_by(d));
    whole.second_views.push_back({offset_by(-d), d == 0 ? 0.4 : 0.1, false});
    whole.districts[{0, d}] = {d * Zoning::kCodesOfZone};
    tiles.push_back({d, 1});
  }
  const Partition partition = share_tiles(comm, grid, tiles);
  const Zoning part = deal_zoning(comm, whole, partition);
  EXPECT_EQ(part.all_zones(), grid.tiles());
  EXPECT_EQ(part.second_weight(), 0.4);
  EXPECT_LE(count(part.zones), comm.is_root() ? grid.tiles() : kDistrictsOfRank + 3);
  for (const TileId d : partition.own()) {
    const int code = part.code_of_pixel(grid.window(d).x, 0);
    EXPECT_EQ(part.number_of(code / Zoning::kCodesOfZone), d);
    EXPECT_EQ(part.alignment_of(code, View::second).offset[0], -d);
  }
}

}  // namespace potters::test
