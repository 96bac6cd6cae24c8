#include "app/planning/trial.hpp"

#include <deque>

#include "base/core/numbers.hpp"
#include "geo/rasters/tile_coding.hpp"
#include "method/adaptation/posterior_update.hpp"
#include "method/sampling/block_sample.hpp"
#include "base/parallel/progress.hpp"
#include "products/maps/run_planes.hpp"

namespace potters {
namespace {

/// Reads and keeps a few windows as a run does, from a closed file.
double time_reading(const Image& image, const std::vector<Window>& blocks) {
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
  for (const Window& window : windows) {
    const Patch patch = image.read(window);
    if (!TileCoding(patch, image.units()).encode(patch).empty()) pixels += patch.pixels();
  }
  return ratio(watch.seconds(), pixels);
}

/// Makes the rasters of a run's tiles, and compresses them as it does. Returns the bytes.
std::int64_t encode_maps(const Segmentation& done, const SegmentOptions& options) {
  const RunPlanes run(done, nullptr);
  Pipeline pipeline;
  const MapPlanes planes = run.add_to(pipeline);
  const std::vector<const MapOutput*> outputs = written_outputs(planes, options.write, options.probabilities);
  std::vector<RasterLayer> layers(outputs.size());
  std::vector<std::vector<Canvas*>> targets(outputs.size());
  for (int l = 0; l < count(outputs); ++l) {
    layers[l] = outputs[l]->layer(outputs[l]->file(), run.facts());
    add_painter(pipeline, {planes.*outputs[l]->plane, planes.valid}, layers[l], targets[l]);
  }
  const Lattice& lattice = done.field->lattice;
  std::int64_t bytes = 0;
  for (int t = 0; t < lattice.tile_count(); ++t) {
    std::deque<Canvas> canvases;
    for (int l = 0; l < count(layers); ++l) targets[l] = {&canvases.emplace_back(layers[l], lattice.window(t))};
    pipeline.run(lattice.window(t), t);
    for (const Canvas& canvas : canvases) bytes += std::ssize(canvas.compressed());
  }
  return bytes;
}

}  // namespace

Trial::Trial(const Communicator& comm, const Image& image, const Footprint& footprint, const TrainedModel& model,
             const Settings& settings) {
  Progress::enter("trial");
  const MemorySource sample(gather_blocks(
      comm, footprint.blocks(), image.bands(),
      [&](const Window& block) { return block.y / BlockSampler::kEdge % comm.size(); },
      [&](const Window& block) { return image.read(block); }));

  Context alone({.threads = 1, .tile_size = 256, .quiet = true}, Communicator());
  alone.log = Log();
  comm.agree([&] {
    Checkpoints none(alone);
    const Run run{alone, sample, settings, none};
    const Segmentation done = segment_image(run, survey_inputs(run, model), model);
    const Fit& fit = done.fit;
    const Lattice& lattice = done.field->lattice;
    const auto pixels = static_cast<double>(done.survey->valid_pixels());
    new_classes = count(fit.legend) - model.classes();
    sweeps = count(fit.ascent.elbo);
    fixed_seconds = alone.timings[Phase::prepare];
    const std::int64_t all = footprint.valid_pixels();
    const double share_in_posterior =
        ratio(posterior_pixels(all, image.bands(), settings.options.full_sweeps), all);
    // The published preset's start costs about a sweep.
    sweep_seconds = (alone.timings[Phase::sweeps] * (settings.robust ? 1 : 1 + 1.0 / sweeps) +
                     alone.timings[Phase::posterior] * share_in_posterior + alone.timings[Phase::evidence]) /
                    pixels;

    const Stopwatch watch;
    const std::int64_t bytes = encode_maps(done, settings.options);
    std::int64_t made = 0;
    for (int t = 0; t < lattice.tile_count(); ++t) made += lattice.window(t).area();
    constexpr double kWithOverviews = 4.0 / 3;
    write_seconds = kWithOverviews * ratio(watch.seconds(), made);
    written_bytes = kWithOverviews * static_cast<double>(bytes) / pixels;
    value_bytes = TileCoding(done.survey->sample(), image.units()).value_bytes();
    read_seconds = time_reading(image, footprint.blocks());
  });
}

}  // namespace potters
