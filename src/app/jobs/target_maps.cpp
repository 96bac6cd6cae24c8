#include "app/jobs/target_maps.hpp"

#include <fmt/format.h>

#include "base/core/error.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/shared_tasks.hpp"
#include "base/parallel/stretches.hpp"
#include "products/maps/pictures.hpp"
#include "products/maps/previews.hpp"
#include "products/maps/run_planes.hpp"
#include "products/maps/run_record.hpp"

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
  return [=, cutter = std::make_shared<ImageCutter>(model.classes(), shown)](
             Pipeline& pipeline, const PixelSource& decoded, const ImagePlanes& planes, Plane<float> evidence,
             std::vector<float>& picked) {
    add_image_preview(pipeline, planes, decoded.extent(), shown, usual, picked);
    cutter->add_sink(pipeline, decoded, planes.valid, evidence, picked);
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

void draw_examples(Context& context, const Image& image, const MapTally& tally, const fs::path& folder,
                   MapArrays* arrays) {
  std::vector<ClassExample> uncut = tally.examples;
  std::erase_if(uncut, [](const ClassExample& own) { return own.is_cut != 0; });
  if (uncut.empty()) return;
  const std::array<int, 3> shown = display_bands(image.band_names());
  const std::vector<std::string> pictures = share_tasks(context.comm, count(uncut), [&](int i) {
    try {
      return png_of(
          ImageCut::picture(ImageCut::colours_around(image, uncut[i].x, uncut[i].y, shown), tally.stretch));
    } catch (const Error&) {
      return std::string();  // An image that has gone since it was read must not cost the map.
    }
  });
  context.comm.agree([&] {
    for (int i = 0; i < count(pictures); ++i) {
      if (pictures[i].empty()) continue;
      const std::string name = ExamplePlace{uncut[i].x, uncut[i].y}.picture();
      if (arrays != nullptr) arrays->previews[name] = pictures[i];
      if (!folder.empty() && context.comm.is_root()) write_file(folder / kPreviewFolder / name, pictures[i]);
    }
  });
}

}  // namespace potters
