#include "base/core/exact_sums.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "base/core/random.hpp"
#include "potters/error.hpp"

namespace potters {

TEST(ExactSums, DoNotDependOnOrderOrGrouping) {
  Random random(1, Purpose::sample);
  std::vector<double> terms(5000);
  for (double& term : terms) term = std::ldexp(random.normal(), random.below(120) - 60);
  ExactSums forward(1);
  std::vector<ExactSums> groups(3, ExactSums(1));
  for (std::size_t i = 0; i < terms.size(); ++i) {
    forward.add(0, terms[i]);
    groups[i % 3].add(0, terms[terms.size() - 1 - i]);
  }
  groups[2] += groups[0];
  groups[2] += groups[1];
  EXPECT_EQ(forward[0], groups[2][0]);
}

TEST(ExactSums, KeepWhatFloatingPointWouldLose) {
  for (const double small : {1.0, -3.25e-9, 0.0}) {
    ExactSums sums(1);
    for (const double term : {1e30, small, -1e30}) sums.add(0, term);
    EXPECT_EQ(sums[0], small);
  }
}

TEST(ExactSums, RefuseWhatTheyCannotHold) {
  ExactSums sums(1);
  EXPECT_THROW(sums.add(0, 1e40), Error);
  EXPECT_THROW(sums.add(0, std::nan("")), Error);
}

}  // namespace potters
