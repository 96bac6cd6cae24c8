#include "base/parallel/interruption.hpp"
#include "base/parallel/stretches.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/stages/stages.hpp"

namespace potters {

std::shared_ptr<Survey> survey_stage(const Run& run, const RunShape& shape) {
  enter_stage("survey");
  Context& context = run.context;
  Checkpoints& checkpoints = run.checkpoints;
  const auto scope = context.timings.measure(Phase::read);
  const Stoppable stoppable(run.stop_flag);
  const TileGrid grid(run.image.extent().width, run.image.extent().height, context.execution.tile_size);
  const Partition candidates = tiles_to_read(context.comm, grid, run.image);
  ScratchSpace room = require_room_early(context, run.image, candidates, shape);

  SurveyLogs logs{&checkpoints.tiles("census", candidates), &checkpoints.tiles(Checkpoints::kPixels, candidates),
                  checkpoints.has_same_files(), checkpoints.other_image_message()};
  if (checkpoints.is_eager()) {
    // The evidence, two checkpoints and the maps share that disk, and cannot do without it.
    const std::int64_t pixels = MemoryNeed(candidates, shape).pixels;
    room.free_bytes =
        disk_share(checkpoints.tile_folder(), context.comm.size()) - 2 * pixels * shape.contents.pixel_bytes();
  }
  auto survey = std::make_shared<Survey>(context.comm, run.image, candidates, room, logs);
  checkpoints.identify_pixels(survey->checksum());
  context.log.note(fmt::format("{}: {} valid pixels in {} tiles; {} rank(s) of {} thread(s)", run.image.name(),
                               survey->valid_pixels(), survey->partition().cut().tiles, context.comm.size(),
                               context.execution.threads));
  return survey;
}

}  // namespace potters
