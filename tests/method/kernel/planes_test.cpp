#include <gtest/gtest.h>

#include <cmath>

#include "method/kernel/densities.hpp"
#include "method/kernel/planes.hpp"
#include "support/problems.hpp"

namespace potters::test {

TEST(Planes, TextureIsTheMeanAndVarianceOfTheValidPixelsAround) {
  const Problem problem({.width = 40, .height = 24});
  Patch texture(problem.features.window.grown(-kTextureMargin), 2 * kTextureBands);
  describe_texture(problem.features, 2, [&](int band, std::ptrdiff_t place, std::span<const float> values) {
    std::ranges::copy(values, &texture.band(band)[place]);
  });
  for_each_pixel(texture.window, [&](int x, int y) {
    for (const int scale : {0, 1}) {
      const Patch around = problem.features.cropped(Window{x, y, 1, 1}.grown(scale == 0 ? 2 : 7));
      std::vector<double> values;
      for (int p = 0; p < around.pixels(); ++p) {
        if (around.valid[p] != 0) values.push_back(around.band(1)[p]);
      }
      const Moments moments = Moments::of(to_vector(values).transpose());
      const auto at = [&](int band) {
        return texture.band(kTextureBands + 2 * scale + band)[texture.window.index(x, y)];
      };
      EXPECT_NEAR(at(0), moments.mean[0], 1e-4);
      EXPECT_NEAR(at(1), std::log2(moments.covariance()(0, 0) + 3e-3), 1e-3);
    }
  });
}

TEST(Planes, BlendingAveragesProbabilitiesAndKeepsTheOtherClassesStanding) {
  Patch logits({0, 0, 1, 1}, 3);
  logits.values = {std::log(0.6F), std::log(0.2F), std::log(0.2F)};
  Patch votes = logits;
  votes.values = {0.1F, 0.5F, 0.4F};  // The second is for no class of the map.
  EXPECT_NEAR(blend(logits, votes, std::array{0, -1, 1}, 0.5F).front(), 0.55, 1e-5);
  EXPECT_NEAR(std::exp(logits.values[0]), 0.8 * (0.75 + 0.2) / 2, 1e-5);
  EXPECT_NEAR(std::exp(logits.values[1]), 0.8 * (0.25 + 0.8) / 2, 1e-5);
  EXPECT_NEAR(std::exp(logits.values[2]), 0.2, 1e-6);
}

TEST(Planes, TailsTurnAGaussianIntoAStudentT) {
  const Problem problem({.classes = 1});
  const WeightedGaussian gaussian = problem.mixture.weighted_gaussians().front();
  const Patch densities = class_log_densities(problem.features, ModelTables({gaussian}, Matrix::Zero(1, 1)), {5, 3});
  for (int p = 0; p < densities.pixels(); ++p) {
    Vector x(3);
    for (int i = 0; i < 3; ++i) x[i] = problem.features.band(i)[p];
    const double distance = (gaussian.density.whitener * (x - gaussian.density.mean)).squaredNorm();
    EXPECT_NEAR(densities.values[p], gaussian.density.constant - 4 * std::log1p(distance / 5), 1e-4);
  }
}

}  // namespace potters::test
