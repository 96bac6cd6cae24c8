#include "method/zones/views.hpp"

#include <map>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/zones/line_fitter.hpp"

namespace potters {
namespace {

/// The nats a pixel that one small square gains by its fitted line, against each scene's.
struct SquareGains {
  int zone = 0;
  std::vector<double> over_scenes;
};

/// Of a block of the sample, which lies at `place` in the image.
std::vector<SquareGains> gains_of_block(const Patch& block, const Window& place, const Zoning& zoning,
                                        const LineFitter& fitter, const std::vector<Alignment>& scenes) {
  std::vector<std::vector<float>> plain;
  for (const Alignment& line : scenes) plain.push_back(fitter.log_density(block, line));
  std::map<int, std::vector<float>> fitted;
  std::vector<SquareGains> squares;
  constexpr int kEdge = Squares::kEdge;
  for_each_pixel({0, 0, block.window.width / kEdge, block.window.height / kEdge}, [&](int i, int j) {
    const int code = zoning.code_of_pixel(place.x + i * kEdge, place.y + j * kEdge);
    SquareGains square{code / Zoning::kCodesOfZone, std::vector<double>(scenes.size())};
    int pixels = 0;
    for_each_pixel({i * kEdge, block.window.y + j * kEdge, kEdge, kEdge}, [&](int x, int y) {
      const std::int64_t p = block.window.index(x, y);
      if (block.valid[p] == 0) return;
      std::vector<float>& own = fitted[code];
      if (own.empty()) own = fitter.log_density(block, zoning.line_of(code));
      for (int s = 0; s < count(scenes); ++s) square.over_scenes[s] += own[p] - plain[s][p];
      ++pixels;
    });
    for (double& gain : square.over_scenes) gain = ratio(gain, pixels);
    if (pixels > 0) squares.push_back(std::move(square));
  });
  return squares;
}

}  // namespace

double alignment_margin(const RobustModel& robust) {
  return std::min(tuning::kMarginOfSpread * robust.typicality.spread, tuning::kLargestMargin);
}

std::vector<Alignment> scene_lines(const RobustModel& robust, int bands) {
  std::vector<Alignment> lines{Alignment::identity(bands)};
  lines.insert(lines.end(), robust.radiometry.scenes.begin(), robust.radiometry.scenes.end());
  return lines;
}

Alignment fit_whole_line(const RobustModel& robust, const Patch& sample) {
  const LineFitter fitter(robust.radiometry, sample.bands);
  Patch pixels = as_patch(sample_pixels(sample, tuning::kImageSamples));
  fitter.drop_rare_gaps(pixels);
  const Alignment start = fitter.match_quartiles(pixels, Alignment::identity(sample.bands), false);
  return fitter.refine(pixels, start, 2 * tuning::kIterations);
}

Zoning with_both_views(Zoning fitted, const RobustModel& robust, const Survey& image) {
  const LineFitter fitter(robust.radiometry, image.bands());
  const std::vector<Alignment> scenes = scene_lines(robust, image.bands());
  Patch sample = image.sample();
  fitter.drop_rare_gaps(sample);
  std::vector<std::vector<SquareGains>> blocks(image.sampled_blocks().size());
  parallel_for(count(blocks), [&](int b) {
    blocks[b] = gains_of_block(sample.cropped(block_slot(b)), image.sampled_blocks()[b], fitted, fitter, scenes);
  });
  std::vector gains(fitted.zones.size(), std::vector<std::vector<double>>(scenes.size()));
  for (const std::vector<SquareGains>& block : blocks) {
    for (const SquareGains& square : block) {
      for (int s = 0; s < count(scenes); ++s) gains[square.zone][s].push_back(square.over_scenes[s]);
    }
  }

  // A line that was fitted to a few pixels must gain by them.
  const double chance = ratio(tuning::kLeastZoneSamples, image.valid_pixels());
  for (int z = 0; z < count(gains); ++z) {
    const auto likeliest =
        std::ranges::min_element(gains[z], {}, [](const std::vector<double>& own) { return to_vector(own).sum(); });
    SecondView& plain = fitted.second_views.emplace_back(SecondView{scenes[likeliest - gains[z].begin()], 0.5});
    // A zone that the sample has missed was found by a clear gain.
    const double gain = likeliest->empty() ? tuning::kLargestMargin : quantile(*likeliest, 1 - tuning::kClearShare);
    plain.line.evidence = fitted.zones[z].evidence = gain;
    fitted.favour_fitted(z,
                         tuning::kViewSharpness * (gain / alignment_margin(robust) - tuning::kViewBias) - chance);
  }
  return fitted;
}

}  // namespace potters
