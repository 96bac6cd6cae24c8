#include "method/records/published.hpp"

#include <gtest/gtest.h>

namespace potters {

TEST(PublishedModel, HasThePapersPriors) {
  const Niw external{Vector::Constant(2, 0.5), 300, 304, 40 * Matrix::Identity(2, 2)};
  TrainedModel model{.legend = Legend(2),
                     .pixels = {300, 100},
                     .posteriors = {external, external},
                     .interactions = Matrix::Zero(2, 2),
                     .uniform_interaction = -0.7};
  model.interactions(0, 1) = model.interactions(1, 0) = -2;
  const Moments target{50, Vector::Constant(2, 3), 50 * 8 * Matrix::Identity(2, 2)};
  const Mixture mixture = published_mixture(model, target, {100, 0.01}, 2, 0.9, Spatial::matrix);

  EXPECT_DOUBLE_EQ(mixture.shares[0], 0.9 * 0.75 + 0.1 / 4);
  EXPECT_DOUBLE_EQ(mixture.shares[3], 0.1 / 4);
  EXPECT_DOUBLE_EQ(mixture.components[0].prior.mean_weight, 75);
  EXPECT_DOUBLE_EQ(mixture.components[1].prior.degrees, (3.04 + 3) / 1.01);
  EXPECT_DOUBLE_EQ(mixture.components[1].prior.scale(0, 0), 0.4 / 1.01);
  const Niw& vague = mixture.components[2].prior;
  EXPECT_EQ(std::tuple(vague.mean[0], vague.mean_weight, vague.degrees, vague.scale(1, 1)),
            std::tuple(3, 1e-3, 4, 2));
  EXPECT_EQ(std::tuple(mixture.interactions(0, 1), mixture.interactions(0, 2), mixture.interactions(3, 3)),
            std::tuple(-2, -0.7, 0));
}

}  // namespace potters
