#include "planning/trial.hpp"

#include "core/numbers.hpp"
#include "features/features.hpp"
#include "lattice/class_probabilities.hpp"
#include "sampling/block_sample.hpp"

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

}  // namespace

Trial::Trial(const Communicator& comm, const Image& image, const Footprint& footprint, const TrainedModel& model,
             const Settings& settings) {
  // Compressing the four maps and their overviews, on the machine of docs/performance.md.
  constexpr double kEncodingSeconds = 130e-9;
  const MemorySource sample(gather_blocks(
      comm, footprint.blocks(), image.bands(),
      [&](const Window& block) { return block.y / BlockSampler::kEdge % comm.size(); },
      [&](const Window& block) { return image.read(block); }));

  Context alone({.threads = 1, .tile_size = 1024, .quiet = true}, Communicator());
  alone.log = Log();
  comm.agree([&] {
    Segmenter segmenter(alone, sample, model, settings);
    Fit fit = segmenter.plan();
    segmenter.begin(fit, settings.trust);
    segmenter.ascend(fit, nullptr);
    const auto pixels = static_cast<double>(segmenter.survey().valid_pixels());
    new_classes = count(fit.legend) - model.classes();
    sweeps = count(fit.ascent.elbo);
    fixed_seconds = alone.timings[Phase::prepare];
    sweep_seconds = (alone.timings[Phase::sweeps] * (1 + 1.0 / sweeps) + alone.timings[Phase::posterior] +
                     alone.timings[Phase::evidence]) /
                    pixels;

    const Stopwatch watch;
    const ClassProbabilities probabilities(segmenter.lattice(), fit.ascent.mixture, segmenter.calibration(),
                                           model.has_forest());
    std::int64_t made = 0;
    for (int t = 0; t < segmenter.lattice().tile_count(); ++t) made += probabilities.of_tile(t).pixels();
    write_seconds = ratio(watch.seconds(), made) + kEncodingSeconds;
    read_seconds = time_reading(image, footprint.blocks(), fit.projection);
  });
}

}  // namespace potters
