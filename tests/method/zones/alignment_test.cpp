#include <gtest/gtest.h>

#include <cmath>

#include "method/training/robust_training.hpp"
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
