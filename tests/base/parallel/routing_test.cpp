#include <gtest/gtest.h>

#include <bit>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/directory.hpp"
#include "base/parallel/ledger.hpp"
#include "support/problems.hpp"

namespace potters::test {

TEST(MpiRouting, RecordsArriveInTheOrderOfTheirSendersAfterFewMessages) {
  const Communicator comm = Communicator::world();
  Post<std::string> post;
  std::vector<std::string> expected;
  for (int rank = 0; rank < comm.size(); ++rank) {
    if ((rank + comm.rank()) % 3 == 1) continue;
    post[rank] = {fmt::format("{} to {}", comm.rank(), rank), ""};
    expected.insert(expected.end(), {fmt::format("{} to {}", rank, comm.rank()), ""});
  }
  Ledger ledger;
  EXPECT_EQ(deliver(comm, post), expected);
  EXPECT_EQ(ledger.present().collectives, std::bit_width<unsigned>(comm.size() - 1));
}

TEST(MpiRouting, OneRanksTasksAreSpreadByTheirCost) {
  const Communicator comm = Communicator::world();
  std::vector<int> costs;
  for (int rank = 0; comm.rank() == comm.size() - 1 && rank < comm.size(); ++rank)
    costs.insert(costs.end(), {6, 2, 2});
  EXPECT_EQ(spread_evenly(comm, costs, std::identity()), std::vector({6, 2, 2}));
}

TEST(MpiRouting, AGatherStartsWithItsReceiver) {
  const Communicator comm = Communicator::world();
  const int last = comm.size() - 1;
  std::vector<int> expected;
  for (int i = 0; comm.rank() == last && i < comm.size(); ++i) expected.push_back((last + i) % comm.size());
  EXPECT_EQ(comm.gather_on(last, std::vector{comm.rank()}), expected);
}

TEST(MpiRouting, TheRootTakesEachRanksBytesInTurnAndItsErrorReachesAll) {
  const Communicator comm = Communicator::world();
  const std::vector<std::byte> mine(100'000 + comm.rank());
  int taken = 0;
  comm.take_in_turn(mine, [&](std::span<const std::byte> bytes) { EXPECT_EQ(count(bytes), 100'000 + taken++); });
  EXPECT_EQ(taken, comm.is_root() ? comm.size() : 0);
  const auto refuse = [](std::span<const std::byte> /*bytes*/) { throw failure("the disk is full"); };
  EXPECT_EQ(error_of([&] { comm.take_in_turn(mine, refuse); }), "the disk is full");
}

TEST(MpiDirectory, ARankGetsWhatAllHavePublishedUnderTheKeysThatItWants) {
  const Communicator comm = Communicator::world();
  const auto kept = send_to_keepers<int>(comm, {{5, {comm.rank()}}, {10 + comm.rank(), {7, 8}}});
  for (const auto& [key, values] : kept) EXPECT_EQ(keeper_of(key, comm), comm.rank());
  const Key of_next = 10 + (comm.rank() + 1) % comm.size();
  auto found = Subscription(comm, {5, 9, of_next}).fetch(kept);
  EXPECT_EQ(count(found), 2);
  EXPECT_EQ(count(found[5]), comm.size());
  EXPECT_EQ(found[of_next], std::vector({7, 8}));
}

TEST(MpiDirectory, AValueThatAllWantFloodsNoRank) {
  const Communicator comm = Communicator::world();
  const std::map<Key, std::string> kept{{0, std::string(10'000, 'a')}};
  const Subscription subscription(comm, {0});
  Ledger ledger;
  EXPECT_EQ(subscription.fetch(kept), kept);
  EXPECT_LE(ledger.present().collective_bytes, 10'100 * std::bit_width<unsigned>(comm.size() - 1));
}

}  // namespace potters::test
