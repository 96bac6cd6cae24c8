#include <gtest/gtest.h>

#include "base/core/random.hpp"
#include "base/parallel/instruction_set.hpp"
#include "method/lattice/cavi.hpp"
#include "support/plain_cavi.hpp"

namespace potters::test {
class Kernel : public testing::TestWithParam<std::string> {
  void SetUp() override { use_instruction_set(GetParam()); }
  void TearDown() override { use_instruction_set(""); }
};

namespace {

/// Errors in the posterior are measured in each Gaussian's own standard deviations.
void expect_same_posterior(const Mixture& found, const Mixture& expected, double tolerance) {
  for (std::size_t g = 0; g < expected.components.size(); ++g) {
    const Niw& a = found.components[g].posterior;
    const Niw& b = expected.components[g].posterior;
    const Matrix whitener = Cholesky(b.covariance()).whitener;
    EXPECT_NEAR(a.degrees, b.degrees, tolerance * b.degrees);
    EXPECT_LT((whitener * (a.mean - b.mean)).norm(), tolerance);
    EXPECT_LT(Matrix(whitener * (a.covariance() - b.covariance()) * whitener.transpose()).cwiseAbs().maxCoeff(),
              tolerance);
  }
}

void expect_plain_result(const Problem& problem, int tile_size, double tolerance = 2e-4) {
  PlainCavi plain(problem);
  Lattice lattice(problem.features, problem.contents(), tile_size);
  Timings timings;
  Cavi cavi(lattice, problem.features.valid_pixels(), 0, {}, timings);
  Ascent ascent = cavi.begin(problem.mixture);
  for (int sweep = 0; sweep < 3; ++sweep) {
    plain.sweep();
    cavi.sweep(ascent);
    EXPECT_NEAR(ascent.elbo.back(), plain.elbo(), tolerance * problem.features.pixels());
  }
  const Patch found = responsibilities_of(lattice);
  double worst = 0;
  for (int k = 0; k < found.bands; ++k) {
    for (int p = 0; p < found.pixels(); ++p) worst = std::max(worst, std::abs(found.band(k)[p] - plain.c(k, p)));
  }
  EXPECT_LT(worst, 5 * tolerance);
  expect_same_posterior(ascent.mixture, plain.mixture, tolerance);
}

}  // namespace

TEST_P(Kernel, MatchesPlainCaviInEveryDimension) {
  for (const int d : {1, 2, 3, 4, 5, 6, 7, 8, 12, 21, 64}) {
    SCOPED_TRACE(d);
    expect_plain_result(Problem({.height = 11, .dimensions = d, .classes = 3}), 64);
  }
}

TEST_P(Kernel, MatchesPlainCaviForFewAndManyClasses) {
  for (const int classes : {1, 2, 5, 16, 255}) {
    SCOPED_TRACE(classes);
    expect_plain_result(Problem({.width = 35, .height = 6, .dimensions = 2, .classes = classes}), 64);
  }
}

TEST_P(Kernel, MatchesPlainCaviAcrossRaggedAndOddTiles) {
  for (const int tile_size : {4, 7, 32, 33}) expect_plain_result(Problem({.width = 70}), tile_size);
  expect_plain_result(Problem({.width = 1, .height = 40}), 16);
  expect_plain_result(Problem({.width = 40, .height = 1}), 16);
}

TEST_P(Kernel, MatchesPlainCaviWithSeveralGaussiansOrLearnedShares) {
  expect_plain_result(Problem({.classes = 3, .gaussians_of_class = 3, .likelihood_weight = 0.5}), 16);
  expect_plain_result(Problem({.share_prior = 1}), 16);
}

TEST_P(Kernel, MatchesPlainCaviWhereAClassHasMassInSomeCellsOnly) {
  for (const int d : {3, 11}) {
    Problem problem({.width = 130, .height = 9, .dimensions = d});
    for (Niw* niw : {&problem.mixture.components[0].prior, &problem.mixture.components[0].posterior})
      niw->mean[0] += 20;
    for_each_pixel({40, 2, 30, 5},
                   [&](int x, int y) { problem.features.band(0)[problem.features.window.index(x, y)] += 20; });
    expect_plain_result(problem, 256);
  }
}

TEST_P(Kernel, HoldsAVeryTightClassFarFromTheOrigin) {
  constexpr double kDeviation = 1e-4;
  Problem problem({});
  Component& tight = problem.mixture.components[0];
  tight.prior.mean.setConstant(3);
  tight.prior.scale *= kDeviation * kDeviation;
  tight.posterior = tight.prior;
  Random random(2, Purpose::scene_noise);
  for (int i = 0; i < problem.features.bands; ++i) {
    for (float& value : problem.features.band(i).first(200))
      value = static_cast<float>(3 + kDeviation * random.normal());
  }
  expect_plain_result(problem, 64, 2e-3);
}

TEST_P(Kernel, HoldsAFarOutlier) {
  Problem problem({});
  problem.features.band(0)[0] = 500;
  problem.features.band(1)[0] = -300;
  expect_plain_result(problem, 64, 2e-3);
}

INSTANTIATE_TEST_SUITE_P(InstructionSets, Kernel, testing::ValuesIn(instruction_sets()),
                         [](const auto& set) { return set.param; });

}  // namespace potters::test
