#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "method/lattice/cavi.hpp"
#include "support/plain_cavi.hpp"

namespace potters::test {
namespace {

Ascent ascend(const Problem& problem, int tile_size, const StoppingRule& rule) {
  Lattice lattice(problem.features, problem.contents(), tile_size);
  Timings timings;
  Cavi cavi(lattice, problem.features.valid_pixels(), 0, rule, timings);
  Ascent ascent = cavi.begin_alone(problem.mixture);
  while (!cavi.finished(ascent)) cavi.sweep(ascent);
  // The pair term is only ever updated by differences, so it is checked against a fresh sum.
  EXPECT_NEAR(ascent.pair_energy, cavi.begin(ascent.mixture).pair_energy, 1e-5 * problem.features.pixels());
  return ascent;
}

}  // namespace

TEST(Elbo, LiesJustBelowTheLogEvidence) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    const Problem problem({.width = 3, .height = 3, .dimensions = 2, .classes = 2, .holes = 0, .seed = seed});
    const double gap = PlainCavi(problem).log_evidence() - ascend(problem, 4, {.max_sweeps = 30}).elbo.back();
    EXPECT_GE(gap, 0);
    EXPECT_LT(gap, 2);
  }
}

TEST(Elbo, IsTheLogEvidenceOfASingleClass) {
  const Problem problem({.width = 3, .height = 3, .classes = 1, .holes = 0});
  EXPECT_NEAR(ascend(problem, 4, {.max_sweeps = 1}).elbo.back(), PlainCavi(problem).log_evidence(), 1e-5);
}

TEST(Elbo, NeverFalls) {
  setenv("RC_PARAMS", "seed=1 max_success=150", 0);  // NOLINT(concurrency-mt-unsafe): no other thread reads it.
  EXPECT_TRUE(rc::check([] {
    const auto pick = [](int least, int most) { return *rc::gen::resize(100, rc::gen::inRange(least, most + 1)); };
    const Problem problem({pick(1, 70), pick(1, 30), pick(1, 8), pick(1, 7), pick(1, 3), 1.0 / pick(1, 3),
                           1.0 * pick(0, 1), pick(0, 4) / 5.0, static_cast<std::uint64_t>(pick(0, 1'000'000))});
    const std::vector<double> elbo =
        ascend(problem, pick(4, 40), {.tolerance = 1e-7, .skips = pick(0, 1) == 1, .max_sweeps = 20}).elbo;
    const double rounding = 1e-5 * (problem.features.valid_pixels() + 10);
    for (std::size_t s = 1; s < elbo.size(); ++s) RC_ASSERT(elbo[s] >= elbo[s - 1] - rounding);
  }));
}

TEST(Elbo, SkippingSavesWorkAndEndsOnAFullSweepAtTheSameHeight) {
  Problem problem({.width = 200, .height = 150, .likelihood_weight = 0.15});
  for (Component& component : problem.mixture.components)
    component.prior = component.posterior = {component.prior.mean, 1e6, 1e6, 1e6 * component.prior.covariance()};
  problem.mixture.interactions *= 2;  // Borders then creep for many sweeps.
  const Ascent full = ascend(problem, 64, {.tolerance = 1e-5, .max_sweeps = 100});
  const Ascent skipping = ascend(problem, 64, {.tolerance = 1e-5, .skips = true, .max_sweeps = 100});
  EXPECT_TRUE(skipping.converged);
  EXPECT_LT(skipping.cell_updates, full.cell_updates);
  EXPECT_NEAR(skipping.elbo.back(), full.elbo.back(), 1e-4 * problem.features.pixels());
}

}  // namespace potters::test
