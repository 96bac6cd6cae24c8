#include <gtest/gtest.h>

#include <cmath>

#include "method/training/robust_training.hpp"
#include "method/zones/aligner.hpp"
#include "method/zones/district.hpp"
#include "support/land.hpp"

namespace potters::test {
namespace {

/// Patches of three classes, as a district's sample.
Patch patchwork(std::uint64_t seed) {
  std::vector<int> classes;
  for_each_pixel({0, 0, District::kEdge, District::kEdge},
                 [&](int x, int y) { classes.push_back((x / 5 + y / 3) % 3); });
  Patch patch = as_patch(draw_land(classes, seed));
  patch.window = {0, 0, District::kEdge, District::kEdge};
  return patch;
}

Radiometry patchwork_radiometry() {
  const Matrix spectra = draw_land(in_runs({0, 1, 2}, 2000), 1);
  return learn_radiometry(spectra, spectra, {0, 1, 2});
}

}  // namespace

TEST(Alignment, RecoversGainsAndOffsetsThroughGaps) {
  const Radiometry radiometry = patchwork_radiometry();
  const AlignmentFitter fitter(radiometry, 3);
  Patch target = patchwork(2);
  for (int b = 0; b < 3; ++b) {
    for (int p = 0; p < target.pixels(); ++p)
      target.band(b)[p] = p % 7 == b ? NAN : 1000 * target.band(b)[p] / static_cast<float>(b + 1) - 500;
  }
  const Alignment alignment = fitter.refine(target, fitter.match(target, Alignment::identity(3)).of_quartiles, 10);
  for (int b = 0; b < 3; ++b) {
    EXPECT_NEAR(1000 * alignment.gain[b] / (b + 1), 1, 0.035);
    EXPECT_NEAR(alignment.offset[b], 500 * alignment.gain[b], 0.1);
  }
}

TEST(Aligner, ASampleTakesItsZonesAlignmentAndLeavesTheSeamOut) {
  const Radiometry radiometry = patchwork_radiometry();
  const Alignment doubling{true, 0, Vector::Constant(3, 2), Vector::Constant(3, 1)};
  const Zoning zoning{{Alignment::identity(3), doubling}, 2, {{{0, 1}, {Zoning::kCodesOfZone}}}};
  const Window extent{0, 0, 4 * Zoning::kDistrictCells, 2};
  Patch pixels({0, 0, 4, 1}, 3);
  std::ranges::fill(pixels.values, 10);
  std::ranges::fill(pixels.valid, 1);
  Aligner(zoning, radiometry, extent).apply_to_sample(extent, std::array{61, 62, 65, 66}, pixels);
  EXPECT_EQ(std::vector<int>(pixels.valid.begin(), pixels.valid.end()), (std::vector{1, 0, 0, 1}));
  EXPECT_EQ(pixels.band(2)[0], 10);
  EXPECT_EQ(pixels.band(2)[3], 21);
}

TEST(SecondView, TakesFirstPlaceWhenTheOddsTurnAndOnlyTheFittedOneHasStrengths) {
  constexpr int kAtHalfStrength = 3;
  Zoning zoning{.zones = {Alignment::identity(1)},
                .second_views = {{{true, 0, Vector::Constant(1, 3), Vector::Zero(1)}, 0.25, true}}};
  EXPECT_EQ(zoning.alignment_of(kAtHalfStrength, View::second).gain[0], 2);
  zoning.favour_fitted(0, std::log(12));
  EXPECT_NEAR(zoning.second_weight(), 0.2, 1e-12);
  EXPECT_EQ(zoning.alignment_of(kAtHalfStrength).gain[0], 2);
  EXPECT_EQ(zoning.alignment_of(kAtHalfStrength, View::second).gain[0], 1);
  zoning.neglect_second_views();
  EXPECT_EQ(zoning.second_weight(), 0);
}

TEST(Alignment, AShiftedHalfGetsItsOwnAlignment) {
  const Radiometry radiometry = patchwork_radiometry();
  const AlignmentFitter fitter(radiometry, 3);
  const auto alignments_of = [&](const Patch& sample) {
    return District(fitter, sample).find_alignments(Alignment::identity(3), {}, 0.3);
  };
  Patch sample = patchwork(2);
  EXPECT_TRUE(alignments_of(sample).empty());

  for (float& value : sample.band(1).first(sample.pixels() / 2)) value += 4;
  const std::vector<Alignment> alignments = alignments_of(sample);
  ASSERT_EQ(alignments.size(), 1);
  EXPECT_NEAR(alignments[0].offset[1] / alignments[0].gain[1], -4, 0.1);
}

}  // namespace potters::test
