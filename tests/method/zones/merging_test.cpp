#include <gtest/gtest.h>

#include <algorithm>

#include "base/core/random.hpp"
#include "method/zones/zone_merging.hpp"

namespace potters::test {

TEST(MpiZoneMerging, EqualsTakingTheZonesInTurn) {
  const Communicator comm = Communicator::world();
  constexpr int kZones = 200;
  Random random(3, Purpose::sample);
  std::vector<int> expected{0};
  std::vector<MergeCase> mine;
  for (int zone = 1; zone < kZones; ++zone) {
    MergeCase own{zone, random.below(4) > 0};
    for (int n = random.below(4); n > 0; --n) own.alike.push_back(zone - 1 - random.below(std::min(zone, 9)));
    const auto best = std::ranges::find_if(own.alike, [&](int other) { return expected[other] == other; });
    expected.push_back(best != own.alike.end() ? *best : own.stands ? zone : kDropped);
    if (zone % comm.size() == comm.rank()) mine.push_back(own);
  }
  EXPECT_EQ(settle_merges(comm, mine, kZones), expected);
}

}  // namespace potters::test
