#include "app/planning/trial.hpp"

#include <deque>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "geo/rasters/tile_coding.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/adaptation/posterior_update.hpp"
#include "method/sampling/block_sample.hpp"
#include "products/maps/run_planes.hpp"

namespace potters {
namespace {

/// Reads and keeps a few squares of tiles as a run does, each from closed files. A lone tile would bear the whole
/// cost of opening its file, and of the blocks that it shares with its neighbours.
double time_reading(const Image& image, const std::vector<Window>& blocks) {
  constexpr int kSquares = 3;
  constexpr int kEdge = 2048;
  const TileGrid grid(image.extent().width, image.extent().height, Execution().tile_size);
  std::set<TileId> tiles;
  for (int i = 0; i < kSquares; ++i) {
    const Window& block = blocks[(2 * i + 1) * blocks.size() / kSquares / 2];
    // No more than a small share of what the run reads.
    const int edge = image.extent().area() > 64 * kEdge * kEdge ? kEdge : 512;
    std::ranges::copy(grid.tiles_in({block.x / edge * edge, block.y / edge * edge, edge, edge}),
                      std::inserter(tiles, tiles.end()));
  }
  image.close();
  std::int64_t pixels = 0;
  const Stopwatch watch;
  read_tiles(image, grid, std::vector(tiles.begin(), tiles.end()), 0, [&](int, const Patch& patch) {
    if (patch.valid_pixels() > 0 && !TileCoding(patch, image.units()).encode(patch).empty())
      pixels += patch.pixels();
  });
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
    pixels = static_cast<double>(done.survey->valid_pixels());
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
    evidence_seconds = alone.timings[Phase::evidence] / pixels;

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
