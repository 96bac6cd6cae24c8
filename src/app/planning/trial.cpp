#include "app/planning/trial.hpp"

#include <deque>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "geo/rasters/tile_coding.hpp"
#include "method/adaptation/posterior_update.hpp"
#include "method/sampling/districts.hpp"
#include "products/maps/run_planes.hpp"

namespace potters {
namespace {

/// An image of which only some squares have valid pixels.
class Excerpt : public PixelSource {
 public:
  /// At `most` so many of that edge, in which far-apart ones of the sampled `blocks` lie.
  Excerpt(const Image& image, const std::vector<Window>& blocks, int edge, int most) : image_(image) {
    const TileGrid grid(image.extent().width, image.extent().height, edge);
    std::set<TileId> squares;
    std::vector<TileId> along_curve;
    for (const Window& block : blocks) along_curve.push_back(grid.tile_at(block.x, block.y));
    std::ranges::sort(along_curve, {}, [&](TileId square) { return grid.curve_position(square); });
    for (const TileId square : grid.tiles() <= most ? grid.tiles_in(grid.extent()) : spread_out(along_curve, most))
      squares.insert(square);
    for (const TileId square : squares) windows_.push_back(grid.window(square));
  }

  [[nodiscard]] std::string name() const override { return image_.name(); }
  [[nodiscard]] Window extent() const override { return image_.extent(); }
  [[nodiscard]] int bands() const override { return image_.bands(); }
  [[nodiscard]] std::vector<BandUnit> units() const override { return image_.units(); }
  [[nodiscard]] Window block() const override { return image_.block(); }
  [[nodiscard]] std::string explain_emptiness() const override { return image_.explain_emptiness(); }
  [[nodiscard]] bool may_hold_data(const Window& window) const override {
    return std::ranges::any_of(windows_, [&](const Window& own) { return !own.intersection(window).empty(); });
  }
  [[nodiscard]] Patch read(const Window& window) const override {
    for (const Window& own : windows_) {
      if (own.intersection(window) == window) return image_.read(window);
    }
    Patch patch(window, bands());
    for (const Window& own : windows_) {
      if (const Window common = own.intersection(window); !common.empty()) patch.paste(image_.read(common));
    }
    return patch;
  }

 private:
  const Image& image_;
  std::vector<Window> windows_;
};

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

Trial::Trial(const Context& context, const Image& image, const Footprint& footprint, const TrainedModel& model,
             const Settings& settings, LayerSet* layers)
    : full_posterior(settings.options.full_sweeps) {
  Progress::enter("trial");
  // Four of a large image's districts, or all of a small image. The published preset has none, and takes many more
  // sweeps.
  constexpr int kPixels = 1 << 22;
  const int edge = settings.robust ? DistrictGrid(image.extent()).tiles().tile_size() : 512;
  const Excerpt excerpt(image, footprint.blocks(), edge, settings.robust ? kPixels / edge / edge : 4);
  Context alone({.threads = 1, .tile_size = 256, .quiet = true}, Communicator());
  alone.log = Log();
  alone.scratch = context.scratch;
  context.comm.agree([&] {
    Checkpoints none(alone);
    const Run run{alone, excerpt, settings, none};
    image.close();
    const FileTraffic before = file_traffic();
    const std::shared_ptr<Survey> survey = survey_inputs(run, model, {.layers = layers});
    const FileTraffic surveyed = file_traffic();
    const Segmentation done = segment_image(run, survey, model, {.layers = layers});
    const FileTraffic after = file_traffic();
    const Lattice& lattice = done.field->lattice;
    const auto pixels = static_cast<double>(done.survey->valid_pixels());
    new_classes = count(done.fit.legend) - model.classes();
    sweeps = count(done.fit.ascent.elbo);
    read_seconds = alone.timings[Phase::read] / pixels;
    search_seconds = alone.timings[Phase::prepare] / pixels;
    posterior_seconds = ratio(alone.timings[Phase::posterior],
                              posterior_pixels(done.survey->valid_pixels(), image.bands(), full_posterior));
    evidence_seconds = alone.timings[Phase::evidence] / pixels;
    // The published preset's start costs about a sweep.
    sweep_seconds = alone.timings[Phase::sweeps] * (settings.robust ? 1 : 1 + 1.0 / sweeps) / pixels;

    const Stopwatch watch;
    const std::int64_t bytes = encode_maps(done, settings.options);
    std::int64_t made = 0;
    for (int t = 0; t < lattice.tile_count(); ++t) made += lattice.window(t).area();
    constexpr double kWithOverviews = 4.0 / 3;
    write_seconds = kWithOverviews * ratio(watch.seconds(), made);
    written_bytes = kWithOverviews * static_cast<double>(bytes) / pixels;
    value_bytes = TileCoding(done.survey->sample(), image.units()).value_bytes();
    // The evidence reads each tile with its margins, and the searches some of its rows.
    constexpr double kPasses = 1.6;
    const double of_passes =
        std::min(kPasses * value_bytes * image.bands(), ratio(after.read - surveyed.read, pixels));
    read_bytes = ratio(surveyed.read - before.read, pixels) + of_passes;
    sample_bytes_read = static_cast<double>(after.read - surveyed.read) - of_passes * pixels;
  });
}

}  // namespace potters
