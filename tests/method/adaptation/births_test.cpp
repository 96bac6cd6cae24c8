#include <gtest/gtest.h>

#include "method/adaptation/births.hpp"
#include "support/land.hpp"

namespace potters::test {
namespace {

std::vector<Newcomer> births_in(const Matrix& pixels, const TrainedModel& model) {
  return district_births(SquareSample(Features(as_patch(pixels))), 0, model,
                         Densities(model.robust->gaussians, model.classes(), model.robust->tails), 5);
}

}  // namespace

TEST(Births, FindEachFarClassOnceAndSplitNoKnownOne) {
  const std::vector<int> labels = in_runs({0, 1}, 2048);
  const TrainedModel model = land_model(land_sample(labels, labels));
  EXPECT_TRUE(births_in(draw_land(in_runs({0, 1, 1, 1}, 2048), 2), model).empty());

  std::vector<Newcomer> found = births_in(draw_land(in_runs({0, 0, 0, 1, 1, 1, 2, 4}, 1024), 2), model);
  ASSERT_EQ(found.size(), 2);
  std::ranges::sort(found, {}, [](const Newcomer& newcomer) { return newcomer.gaussians[0].mean[0]; });
  for (const int n : {0, 1}) {
    EXPECT_NEAR(found[n].gaussians[0].mean[0], (2 + 2 * n) * kLandSeparation, 0.2);
    EXPECT_NEAR(found[n].share, 0.125, 0.005);
  }
}

TEST(Births, AreNotStoppedByAFewMislabelledPixelsOfTheClass) {
  std::vector<int> land = in_runs({0, 1}, 2048);
  const std::vector<int> labels = land;
  for (std::size_t i = 0; i < land.size() / 2; i += 40) land[i] = 3;
  const std::vector<Newcomer> found =
      births_in(draw_land(in_runs({0, 1, 3}, 2048), 2), land_model(land_sample(land, labels)));
  ASSERT_EQ(found.size(), 1);
  EXPECT_NEAR(found[0].gaussians[0].mean[0], 3 * kLandSeparation, 0.2);
}

TEST(Births, DoNotClaimLandThatIsOnlyShifted) {
  const std::vector<int> labels = in_runs({0, 1}, 2048);
  const TrainedModel model = land_model(land_sample(labels, labels));
  Matrix shifted = draw_land(labels, 2);
  shifted.row(1).array() += 3;
  EXPECT_TRUE(births_in(shifted, model).empty());
}

}  // namespace potters::test
