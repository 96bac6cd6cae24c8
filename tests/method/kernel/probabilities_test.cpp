#include "method/kernel/probabilities.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "method/kernel/blending.hpp"

namespace potters::test {
namespace {

/// A padded run, from each band's values.
RunBuffer<float> run_of(const std::vector<std::vector<float>>& bands) {
  RunBuffer<float> buffer(static_cast<int>(bands.size()), static_cast<int>(bands.front().size()));
  for (int b = 0; const std::vector<float>& band : bands) std::ranges::copy(band, buffer.run().band(b++));
  return buffer;
}

}  // namespace

TEST(Probabilities, BlendingAveragesThemAndKeepsTheOtherClassesStanding) {
  RunBuffer<float> results(4, 1);
  const FloatRun out = results.run();
  blend(run_of({{0.6F}, {0.2F}, {0.2F}}).run(),
        {.other = run_of({{0.1F}, {0.4F}}).run(),
         .classes = std::array{0, 2},
         .weight = 0.5F,
         .distances = out.band(3)},
        out.some_bands(0, 3));
  EXPECT_NEAR(*out.band(0), 0.8 * (0.75 + 0.2) / 2, 1e-6);
  EXPECT_NEAR(*out.band(1), 0.2, 1e-6);
  EXPECT_NEAR(*out.band(2), 0.8 * (0.25 + 0.8) / 2, 1e-6);
  EXPECT_NEAR(*out.band(3), 0.55, 1e-6);
}

TEST(Probabilities, CalibrationSumsToOneAndKeepsTheMappedClassFirst) {
  const RunBuffer<float> support = run_of({{0.9F, 0.58F, 1}, {0.1F, 0.4F, 0}, {0, 0.02F, 0}});
  const RunBuffer<float> mapped = run_of({{0, 1, 2}});
  RunBuffer<float> probabilities(3, 3);
  const FloatRun all = probabilities.run();
  calibrate_probabilities(support.run(), {.mapped = mapped.run().values, .floors = std::vector(3, 1e-3F)},
                          {0.1, {1, 0}}, all);

  RunBuffer<float> ranks(4, 3);
  const FloatRun out = ranks.run();
  find_likeliest(all, out.band(0), out.band(1));
  find_second(all, mapped.run().values, out.band(1), out.band(2));
  find_entropy(all, out.band(3));
  EXPECT_NEAR(out.band(1)[0], 1 / (1 + std::exp(-0.1) * 0.11 / 0.91), 1e-5);
  EXPECT_EQ(out.band(2)[0], 1);
  for (int p = 0; p < 3; ++p) {
    EXPECT_EQ(out.band(0)[p], p);
    EXPECT_NEAR(all.band(0)[p] + all.band(1)[p] + all.band(2)[p], 1, 1e-5);
  }
  EXPECT_NEAR(out.band(3)[2], std::log(3), 1e-3);
}

}  // namespace potters::test
