#include <gtest/gtest.h>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/parallel/instruction_set.hpp"
#include "method/features/forest_inputs.hpp"
#include "method/forest/tree_growing.hpp"

namespace potters::test {

TEST(Forest, LearnsAChessboardAndVotesAlikeOnEveryInstructionSet) {
  constexpr int kClasses = 18;  // More than one vector of votes.
  Random random(3, Purpose::trees);
  std::array<Examples, 2> halves{Examples{3}, Examples{3}};
  for (int i = 0; i < 6000; ++i) {
    const auto byte = [&] { return static_cast<std::int8_t>(random.below(240) - 120); };
    const std::array row{byte(), byte(), byte()};
    halves[i % 2].add(row.data(), ((row[0] + 120) / 40 + 6 * ((row[1] + 120) / 80)) * 7 % kClasses, 1);
  }
  const Forest forest = grow_forest({}, halves[0], kClasses, 12, 0);
  const Examples& tests = halves[1];
  for (const std::string& set : instruction_sets()) {
    use_instruction_set(set);
    const Patch votes = votes_of(forest, inputs_of(tests));
    int right = 0;
    for (int i = 0; i < tests.size(); ++i) {
      double plain = 0;
      for (const Tree& tree : forest.trees) {
        int leaf = 0;
        for (int n = 0; n < count(tree.splits); ++n) {
          if (leaf == tree.splits[n].leaf && tests.row(i)[tree.splits[n].input] > tree.splits[n].threshold)
            leaf = n + 1;
        }
        plain += tree.votes[leaf * forest.padded_classes() + tests.classes[i]] / (12.0 * Tree::kVotes);
      }
      ASSERT_NEAR(votes.band(tests.classes[i])[i], plain, 1e-6) << set;
      right += plain > 0.5 ? 1 : 0;
    }
    EXPECT_GT(right, 0.9 * tests.size());
  }
  use_instruction_set("");
}

}  // namespace potters::test
