#include <gtest/gtest.h>

#include "method/records/tuning.hpp"
#include "method/training/feature_space.hpp"
#include "method/training/unlabelled_land.hpp"
#include "support/land.hpp"

namespace potters::test {

TEST(CrossValidation, MeasuresTheAccuracyOnPixelsThatItHasNotSeen) {
  const std::vector<int> labels = in_runs({0, 1}, 1024);
  EXPECT_NEAR(land_model(land_sample(labels, labels)).robust->held_out_accuracy, 0.994, 0.006);
  // A forest learns any labels by heart.
  EXPECT_NEAR(land_model(land_sample(in_runs({0, 0}, 1024), labels)).robust->held_out_accuracy, 0.5, 0.05);
}

TEST(CrossValidation, JudgesNoClassThatLiesInOneFoldAlone) {
  const std::vector<int> labels = in_runs({0, 1}, 64);
  const RobustModel robust = *land_model(land_sample(labels, labels, 64)).robust;
  EXPECT_EQ(robust.forest_weight, tuning::kForestWeight);
  EXPECT_EQ(robust.calibration.intercept, tuning::kIntercept);
  EXPECT_GT(robust.typicality.low, -6);
}

TEST(CrossValidation, FavoursTheMixturesWhereTheyAreTheTruth) {
  const std::vector<int> labels = in_runs({0, 1}, 1024);
  TrainingSample sample = land_sample(labels, labels);
  fill_run(sample.forest_inputs.run(), 0);
  EXPECT_LT(land_model(sample).robust->forest_weight, 0.35);
}

TEST(UnlabelledLand, IsAKindOnlyIfItIsUnlikeTheLabelled) {
  for (const int hidden : {1, 2}) {
    const TrainingSample sample =
        land_sample(in_runs({0, 1, hidden}, 1024), in_runs({0, 1, TrainingSample::kUnlabelled}, 1024));
    TrainedModel model = land_model(sample);
    find_unlabelled_land({}, sample, model.shares(), *model.robust);
    ASSERT_EQ(model.robust->unlabelled_kinds(), hidden - 1);
    for (const Gaussian& kind : model.robust->unlabelled) EXPECT_NEAR(kind.mean[0], 2 * kLandSeparation, 0.2);
  }
}

TEST(FeatureSpace, KeepsAQuietDirectionThatPartsTheClassesAndNoneThatChanceMade) {
  constexpr int kBands = 200;
  Moments image{1, Vector::Zero(kBands), Matrix::Identity(kBands, kBands)};
  for (int pair = 0; pair < 20; ++pair)
    image.scatter(2 * pair, 2 * pair + 1) = image.scatter(2 * pair + 1, 2 * pair) = 0.9 - 0.01 * pair;
  for (const double gap : {0.0, 1.5}) {
    std::vector<Moments> classes(2, image.scaled(50));
    Random random(0, Purpose::scene_noise);
    for (double& value : classes[1].mean.tail(100)) value = 0.1 * random.normal();
    classes[1].mean[60] = gap;
    const Projection projection = discriminant_components(image, classes);
    ASSERT_EQ(projection.dimensions(), tuning::kLeadingComponents + (gap > 0 ? 1 : 0));
    EXPECT_NEAR((projection.weights * classes[1].mean).norm(), gap, 0.2);
  }
}

}  // namespace potters::test
