#include "app/jobs/target_maps.hpp"

#include <fmt/format.h>

#include "base/parallel/interruption.hpp"
#include "base/parallel/stretches.hpp"
#include "products/maps/pictures.hpp"
#include "products/maps/previews.hpp"
#include "products/maps/run_planes.hpp"

namespace potters {
namespace {

/// The name under which the finished tiles are kept.
std::string kept_name(RunInputs& inputs, const Fit& fit) {
  inputs.declare(Stage::maps, "the sweeps", fmt::to_string(fit.ascent.elbo.size()));
  return fmt::format("maps-{:x}", inputs.key(Stage::maps));
}

}  // namespace

PreviewSink image_preview(const Image& image, const TrainedModel& model) {
  const std::array<int, 3> shown = display_bands(image.band_names());
  std::array<float, 3> usual{};
  std::ranges::transform(shown, usual.begin(),
                         [&](int b) { return static_cast<float>(model.projection.centre[b]); });
  return [=, extent = image.extent()](Pipeline& pipeline, const ImagePlanes& planes, std::vector<float>& picked) {
    add_image_preview(pipeline, planes, extent, shown, usual, picked);
  };
}

MapTally maps_stage(const Run& run, const GeoGrid& grid, const Segmentation& done, const TargetLabels* labels,
                    const fs::path& folder, MapArrays* arrays) {
  enter_stage("maps");
  const auto scope = run.context.timings.measure(Phase::write);
  const Stoppable stoppable(run.stop_flag);
  const RunPlanes planes(done, labels);
  MapSource source{.grid = grid,
                   .partition = done.field->lattice.partition(),
                   .facts = planes.facts(),
                   .add_steps = [&](Pipeline& pipeline) { return planes.add_to(pipeline); },
                   .writes_probabilities = run.settings.options.probabilities,
                   .wanted = run.settings.options.write,
                   .image = run.preview ? &done.field->previews : nullptr};
  if (const fs::path& kept = run.checkpoints.tile_folder(); !kept.empty()) {
    const std::string name = kept_name(run.checkpoints.inputs(), done.fit);
    source.journal = {kept / name, run.checkpoints.is_eager()};
    source.digests = &run.checkpoints.tiles(name + "-digests", source.partition);
  }
  return write_maps(run.context, source, folder, arrays);
}

}  // namespace potters
