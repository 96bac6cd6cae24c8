#include "method/zones/views.hpp"

#include <map>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/routing.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/zones/alignment_fitter.hpp"
#include "method/zones/zoning_parts.hpp"

namespace potters {
namespace {

/// The valid pixels of this rank's small squares of the sample that have one code, square by square.
struct CodedSquares {
  std::vector<int> pixels;
  std::vector<int> sizes;
};

std::map<int, CodedSquares> squares_by_code(const Patch& sample, const Survey& image, const Zoning& zoning) {
  constexpr int kEdge = Squares::kEdge;
  const std::vector<Window>& blocks = image.sampled_blocks();
  const int across = sample.window.width / kEdge;
  std::map<int, CodedSquares> coded;
  for (int b = 0; b < count(blocks); ++b) {
    if (!image.partition().holds(blocks[b])) continue;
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

/// The nats a pixel that a square gains by its zone's fitted alignment against a labelled scene's.
struct SquareGain {
  int zone = 0;
  int scene = 0;
  double gain = 0;
};

std::vector<SquareGain> gains_of_squares(const Survey& image, const Zoning& zoning, const AlignmentFitter& fitter,
                                         const std::vector<Alignment>& scenes) {
  std::optional<Patch> thinned;
  if (image.has_gaps()) fitter.drop_rare_gaps(thinned.emplace(image.sample()));
  const Patch& sample = thinned ? *thinned : image.sample();
  std::vector<SquareGain> gains;
  for (const auto& [code, squares] : squares_by_code(sample, image, zoning)) {
    const Patch pixels = sample.gather(squares.pixels);
    std::vector<Alignment> alignments = scenes;
    alignments.push_back(zoning.alignment_of(code));
    std::vector<std::vector<float>> densities(alignments.size());
    parallel_for(count(alignments), [&](int s) { densities[s] = fitter.log_density(pixels, alignments[s]); });
    for (int s = 0, p = 0; s < count(scenes); ++s, p = 0) {
      for (const int size : squares.sizes) {
        double gain = 0;
        for (const int end = p + size; p < end; ++p) gain += densities.back()[p] - densities[s][p];
        gains.push_back({zoning.number_of(code / Zoning::kCodesOfZone), s, gain / size});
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

Alignment fit_whole_alignment(const Communicator& comm, const RobustModel& robust, const Patch& sample) {
  // A Student-t's weighted moments do not add up over parts of a sample, so one rank takes it whole.
  Alignment alignment;
  comm.on_root([&] {
    const AlignmentFitter fitter(robust.radiometry, sample.bands);
    Patch pixels = as_patch(sample_pixels(sample, tuning::kImageSamples));
    fitter.drop_rare_gaps(pixels);
    const Alignment start = fitter.match(pixels, Alignment::identity(sample.bands)).of_quartiles;
    alignment = fitter.refine(pixels, start, 2 * tuning::kIterations);
  });
  return broadcast_record(comm, std::move(alignment));
}

Zoning with_both_views(const Communicator& comm, Zoning fitted, const RobustModel& robust, const Survey& image) {
  const AlignmentFitter fitter(robust.radiometry, image.bands());
  const std::vector<Alignment> scenes = scene_alignments(robust, image.bands());
  fitted = deal_zoning(comm, std::move(fitted), image.partition());
  std::vector<SquareGain> of_squares;
  comm.agree([&] { of_squares = gains_of_squares(image, fitted, fitter, scenes); });
  of_squares = comm.gather_on(0, of_squares);
  std::ranges::sort(of_squares, {}, &SquareGain::gain);  // So that their sums do not depend on the ranks.
  std::vector gains(comm.is_root() ? fitted.zones.size() : 0, std::vector<std::vector<double>>(scenes.size()));
  for (const auto& [zone, scene, gain] : of_squares) gains[zone][scene].push_back(gain);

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
  return deal_zoning(comm, std::move(fitted), image.partition());
}

}  // namespace potters
