#include "method/zones/views.hpp"

#include <map>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/zones/alignment_fitter.hpp"

namespace potters {
namespace {

/// The valid pixels of the sample's small squares that have one code, square by square.
struct CodedSquares {
  std::vector<int> pixels;
  std::vector<int> sizes;
};

std::map<int, CodedSquares> squares_by_code(const Patch& sample, const std::vector<Window>& blocks,
                                            const Zoning& zoning) {
  constexpr int kEdge = Squares::kEdge;
  const int across = sample.window.width / kEdge;
  std::map<int, CodedSquares> coded;
  for (int b = 0; b < count(blocks); ++b) {
    for_each_pixel({0, 0, across, across}, [&](int i, int j) {
      CodedSquares& own = coded[zoning.code_of_pixel(blocks[b].x + i * kEdge, blocks[b].y + j * kEdge)];
      const int before = count(own.pixels);
      for_each_pixel({i * kEdge, block_slot(b, sample.window.width).y + j * kEdge, kEdge, kEdge},
                     [&](int x, int y) {
                       if (const auto p = static_cast<int>(sample.window.index(x, y)); sample.valid[p] != 0)
                         own.pixels.push_back(p);
                     });
      if (count(own.pixels) > before) own.sizes.push_back(count(own.pixels) - before);
    });
  }
  std::erase_if(coded, [](const auto& entry) { return entry.second.sizes.empty(); });
  return coded;
}

/// For each zone and each labelled scene, the nats a pixel that each square gains by its fitted alignment against
/// the scene's.
std::vector<std::vector<std::vector<double>>> gains_of_squares(const Survey& image, const Zoning& zoning,
                                                               const AlignmentFitter& fitter,
                                                               const std::vector<Alignment>& scenes) {
  Patch sample = image.sample();
  fitter.drop_rare_gaps(sample);
  std::vector gains(zoning.zones.size(), std::vector<std::vector<double>>(scenes.size()));
  for (const auto& [code, squares] : squares_by_code(sample, image.sampled_blocks(), zoning)) {
    const Patch pixels = sample.gather(squares.pixels);
    std::vector<Alignment> alignments = scenes;
    alignments.push_back(zoning.alignment_of(code));
    std::vector<std::vector<float>> densities(alignments.size());
    parallel_for(count(alignments), [&](int s) { densities[s] = fitter.log_density(pixels, alignments[s]); });
    for (int s = 0, p = 0; s < count(scenes); ++s, p = 0) {
      for (const int size : squares.sizes) {
        double gain = 0;
        for (const int end = p + size; p < end; ++p) gain += densities.back()[p] - densities[s][p];
        gains[code / Zoning::kCodesOfZone][s].push_back(gain / size);
      }
    }
  }
  return gains;
}

}  // namespace

double alignment_margin(const RobustModel& robust) { return tuning::kMarginOfSpread * robust.typicality.spread; }

std::vector<Alignment> scene_alignments(const RobustModel& robust, int bands) {
  std::vector<Alignment> alignments{Alignment::identity(bands)};
  alignments.insert(alignments.end(), robust.radiometry.scenes.begin(), robust.radiometry.scenes.end());
  return alignments;
}

Alignment fit_whole_alignment(const RobustModel& robust, const Patch& sample) {
  const AlignmentFitter fitter(robust.radiometry, sample.bands);
  Patch pixels = as_patch(sample_pixels(sample, tuning::kImageSamples));
  fitter.drop_rare_gaps(pixels);
  const Alignment start = fitter.match_quartiles(pixels, Alignment::identity(sample.bands), false);
  return fitter.refine(pixels, start, 2 * tuning::kIterations);
}

Zoning with_both_views(Zoning fitted, const RobustModel& robust, const Survey& image) {
  const AlignmentFitter fitter(robust.radiometry, image.bands());
  const std::vector<Alignment> scenes = scene_alignments(robust, image.bands());
  const auto gains = gains_of_squares(image, fitted, fitter, scenes);

  // An alignment that was fitted to a few pixels must gain by them.
  const double chance = ratio(tuning::kLeastZoneSamples, image.valid_pixels());
  for (int z = 0; z < count(gains); ++z) {
    const auto likeliest =
        std::ranges::min_element(gains[z], {}, [](const std::vector<double>& own) { return to_vector(own).sum(); });
    SecondView& plain = fitted.second_views.emplace_back(SecondView{scenes[likeliest - gains[z].begin()], 0.5});
    // A zone that the sample has missed was found by a clear gain.
    const double gain =
        likeliest->empty() ? robust.typicality.spread : quantile(*likeliest, 1 - tuning::kClearShare);
    plain.alignment.evidence = fitted.zones[z].evidence = gain;
    fitted.favour_fitted(z, tuning::kViewSharpness * gain / alignment_margin(robust) - chance);
  }
  return fitted;
}

}  // namespace potters
