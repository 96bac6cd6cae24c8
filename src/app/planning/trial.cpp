#include "app/planning/trial.hpp"

#include "base/core/numbers.hpp"
#include "geo/output/canvas.hpp"
#include "geo/rasters/spool.hpp"
#include "method/adaptation/posterior_update.hpp"
#include "method/features/features.hpp"
#include "method/kernel/probabilities.hpp"
#include "method/lattice/class_probabilities.hpp"
#include "method/sampling/block_sample.hpp"

namespace potters {
namespace {

/// Reads and transforms a few windows as a run does, from a closed file.
double time_reading(const Image& image, const std::vector<Window>& blocks, const Projection& projection) {
  constexpr int kWindows = 6;
  constexpr int kEdge = 512;
  std::vector<Window> windows;
  for (int i = 0; i < kWindows; ++i) {
    const Window& block = blocks[i * blocks.size() / kWindows];
    const Window window =
        image.extent().intersection({block.x / kEdge * kEdge, block.y / kEdge * kEdge, kEdge, kEdge});
    if (std::ranges::count(windows, window) == 0) windows.push_back(window);
  }
  image.close();
  std::int64_t pixels = 0;
  const Stopwatch watch;
  for (const Window& window : windows) pixels += to_features(image.read(window), projection).pixels();
  return ratio(watch.seconds(), pixels);
}

/// Ranks a tile's classes and compresses them as a run does. Returns the bytes.
std::int64_t encode_maps(const Patch& probabilities, const Legend& legend, bool with_probabilities) {
  const auto encode = [](const RasterLayer& layer, const Patch& patch, int band) {
    Canvas canvas(layer, patch.window);
    canvas.paint(patch, band);
    return std::ssize(canvas.compressed());
  };
  const Patch ranks = rank_classes(probabilities, probabilities.bands);
  std::int64_t bytes =
      with_probabilities ? encode(RasterLayer::of_fractions("", class_labels(legend)), probabilities, 0) : 0;
  for (const int band : {kBestClass, kSecondClass})
    bytes += encode(RasterLayer::of_classes("", "", legend), ranks, band);
  // The last stands in for the novelty.
  for (const int band : {kBestProbability, kEntropy, kBestProbability})
    bytes += encode(RasterLayer::of_fractions("", {""}), ranks, band);
  return bytes;
}

}  // namespace

Trial::Trial(const Communicator& comm, const Image& image, const Footprint& footprint, const TrainedModel& model,
             const Settings& settings) {
  const MemorySource sample(gather_blocks(
      comm, footprint.blocks(), image.bands(),
      [&](const Window& block) { return block.y / BlockSampler::kEdge % comm.size(); },
      [&](const Window& block) { return image.read(block); }));

  Context alone({.threads = 1, .tile_size = 256, .quiet = true}, Communicator());
  alone.log = Log();
  comm.agree([&] {
    Checkpoints none(alone);
    const Segmentation done = segment_image({alone, sample, settings, none}, model);
    const Fit& fit = done.fit;
    const Lattice& lattice = done.field->lattice;
    const auto pixels = static_cast<double>(done.survey->valid_pixels());
    new_classes = count(fit.legend) - model.classes();
    sweeps = count(fit.ascent.elbo);
    fixed_seconds = alone.timings[Phase::prepare];
    sweep_seconds = (alone.timings[Phase::sweeps] * (1 + 1.0 / sweeps) +
                     alone.timings[Phase::posterior] /
                         posterior_stride(footprint.valid_pixels(), settings.options.full_sweeps) +
                     alone.timings[Phase::evidence]) /
                    pixels;

    const Stopwatch watch;
    const ClassProbabilities probabilities(lattice, fit.ascent.mixture, done.calibration);
    std::int64_t made = 0;
    std::int64_t bytes = 0;
    for (int t = 0; t < lattice.tile_count(); ++t) {
      const Patch tile = probabilities.of_tile(t);
      made += tile.pixels();
      bytes += encode_maps(tile, fit.legend, settings.options.probabilities);
    }
    constexpr double kWithOverviews = 4.0 / 3;
    write_seconds = kWithOverviews * ratio(watch.seconds(), made);
    written_bytes = kWithOverviews * static_cast<double>(bytes) / pixels;
    value_bytes = Spool::fits_two_bytes(done.survey->sample().values) ? 2 : 4;
    read_seconds = time_reading(image, footprint.blocks(), fit.projection);
  });
}

}  // namespace potters
