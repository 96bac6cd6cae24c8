#include <gtest/gtest.h>

#include <numeric>

#include "base/core/error.hpp"
#include "base/core/random.hpp"
#include "base/parallel/keyed_sums.hpp"
#include "base/parallel/quantile.hpp"
#include "base/parallel/reservoir.hpp"
#include "base/parallel/shared_tasks.hpp"
#include "method/model/gaussian.hpp"
#include "support/problems.hpp"

namespace potters::test {

TEST(MpiCollectives, AnErrorOnOneRankReachesAll) {
  const Communicator comm = Communicator::world();
  const auto fail_on_last = [&] {
    if (comm.rank() == comm.size() - 1) throw bad_input("the last rank's file");
  };
  EXPECT_EQ(error_of([&] { comm.agree(fail_on_last); }), "the last rank's file");
  EXPECT_EQ(comm.total(1), comm.size());
}

TEST(MpiCollectives, TablesAreMergedInPairs) {
  const Communicator comm = Communicator::world();
  const auto distinct = [&](std::vector<int> rows) {
    EXPECT_LE(std::ranges::count(rows, -1), 2);
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    return rows;
  };
  std::vector<int> all(comm.size() + 1);
  std::iota(all.begin(), all.end(), -1);
  EXPECT_EQ(comm.merge_all(std::vector{comm.rank(), -1}, distinct), all);
}

TEST(MpiCollectives, EachKeyedSumReachesItsKeeperAlone) {
  const Communicator comm = Communicator::world();
  KeyedSums sums(2, 3);
  KeyedSums::Totals expected;
  for (int key = 0; key < 40; ++key) {
    for (int rank = 0; rank < comm.size(); ++rank) {
      if ((key + rank) % 3 == 0) continue;
      const int terms = 1 + key * rank % 11;  // Few travel as they are, and many as their sum.
      for (int i = 0; rank == comm.rank() && i < terms; ++i) sums.add(key, std::array{1.0, -0.25 * rank});
      if (key / 3 % comm.size() != comm.rank()) continue;
      std::vector<double>& total = expected.try_emplace(key, 2).first->second;
      total = {total[0] + terms, total[1] - 0.25 * rank * terms};
    }
  }
  EXPECT_EQ(std::move(sums).collect(comm), expected);
}

TEST(MpiCollectives, ASharedTaskIsDoneOnceAndKnownToAll) {
  const Communicator comm = Communicator::world();
  std::atomic<int> done = 0;
  const auto results = share_tasks(comm, 5, [&](int i) {
    ++done;
    return std::vector(i, Gaussian{i, 1, Vector::Constant(2, i), Matrix::Constant(2, 3, -i)});
  });
  EXPECT_EQ(comm.total(done), 5);
  ASSERT_EQ(results.size(), 5);
  EXPECT_TRUE(results[0].empty());
  EXPECT_EQ(results[4].at(3).covariance, Matrix::Constant(2, 3, -4));
}

TEST(MpiCollectives, TheQuantileIsExact) {
  const Communicator comm = Communicator::world();
  Random random(1, Purpose::sample);
  std::vector<float> all(1001);
  std::vector<float> mine;
  for (int i = 0; i < 1001; ++i) {
    all[i] = i % 5 == 0 ? 0 : static_cast<float>(std::exp(9 * random.normal()));
    if (i * i % comm.size() == comm.rank()) mine.push_back(all[i]);  // Some ranks get none.
  }
  std::ranges::sort(all);
  EXPECT_EQ(distributed_quantile(comm, 0.75, [&](const auto& take) { take(mine); }), all[750]);
  EXPECT_EQ(distributed_quantile(comm, 0.1, [&](const auto& take) { take(mine); }), 0);
}

TEST(MpiCollectives, AReservoirKeepsTheLeastPrioritiesWhoeverOffersThem) {
  const Communicator comm = Communicator::world();
  Reservoir reservoir(20, 1);
  std::vector<std::pair<float, float>> all;
  for (int x = 0; x < 3000; ++x) {
    all.emplace_back(Reservoir::priority(5, x, 0), x);
    if (x % comm.size() == comm.rank()) reservoir.offer({{all.back().first, x, 0, {all.back().second}}});
  }
  std::ranges::sort(all);
  all.resize(20);
  std::vector<std::pair<float, float>> kept;
  for (const Reservoir::Entry& entry : reservoir.gather(comm)) kept.emplace_back(entry.priority, entry.values[0]);
  EXPECT_EQ(kept, all);
}

}  // namespace potters::test
