#include "method/kernel/probabilities.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace potters::test {

TEST(Probabilities, CalibrationSumsToOneAndKeepsTheMappedClassFirst) {
  Patch responsibilities({0, 0, 3, 1}, 3);
  responsibilities.values = {1, 0, 0, 0, 0.9F, 0, 0, 0.1F, 1};
  Patch probabilities = responsibilities;
  probabilities.values = {0.9F, 0.58F, 1, 0.1F, 0.4F, 0, 0, 0.02F, 0};
  calibrate_probabilities(probabilities, responsibilities, {0.1, {1, 0}}, std::vector(3, 1e-3F));

  const Patch ranks = rank_classes(probabilities, 3);
  EXPECT_NEAR(ranks.band(kBestProbability)[0], 1 / (1 + std::exp(-0.1) * 0.11 / 0.91), 1e-5);
  EXPECT_EQ(ranks.band(kSecondClass)[0], 1);
  for (int p = 0; p < 3; ++p) {
    EXPECT_EQ(ranks.band(kBestClass)[p], p);
    EXPECT_NEAR(probabilities.band(0)[p] + probabilities.band(1)[p] + probabilities.band(2)[p], 1, 1e-5);
  }
  EXPECT_NEAR(ranks.band(kEntropy)[2], std::log(3), 1e-3);
}

}  // namespace potters::test
