#include <numeric>

#include "base/core/bytes.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/stretches.hpp"
#include "base/parallel/threads.hpp"
#include "method/stages/stages.hpp"

namespace potters {
namespace {

/// A finished tile of a Field, as a log keeps it.
struct FieldTile {
  Tile::Stored inputs;
  double offset = 0;
  PixelNotes notes;
  std::vector<float> preview;

  template <typename Visit>
  void members(Visit& visit) {
    visit(inputs.inputs, inputs.valid_lanes, offset, notes, preview);
  }
};

TileLog::Record record_of(const Field& field, int t) {
  const auto tile = field.lattice.read(t);
  return packed_record(FieldTile{tile->stored(), field.offsets[t], field.notes ? field.notes->get(t) : PixelNotes(),
                                 field.previews[t]});
}

/// Returns the indices of this rank's tiles that the log lacks.
std::vector<int> restore_tiles(Field& field, const TileLog& log) {
  const Lattice& lattice = field.lattice;
  const std::vector<TileId>& tiles = lattice.partition().own();
  std::vector<int> missing(tiles.size());
  parallel_for(count(tiles), [&](int t) {
    const std::optional<TileLog::Record> record = log.find(tiles[t]);
    missing[t] = record ? -1 : t;
    if (!record) return;
    auto kept = unpacked_record<FieldTile>(*record);
    field.lattice.set_tile(t, [&](Tile& tile) { tile.put_inputs(kept.inputs); });
    field.offsets[t] = kept.offset;
    field.previews[t] = std::move(kept.preview);
    if (field.notes) field.notes->put(t, std::move(kept.notes));
  });
  std::erase(missing, -1);
  return missing;
}

/// One thread's pipeline, from the image to a tile of the field.
class TileMaker {
 public:
  TileMaker(const Survey& survey, const InputSteps& add_steps, const PreviewSink& add_preview) {
    const ImagePlanes image = survey.add_source(pipeline_);
    const LatticeInputs inputs = add_steps(pipeline_, image);
    if (inputs.noted) add_note_sinks(pipeline_, *inputs.noted, notes_);
    if (add_preview)
      add_preview(pipeline_, survey, image, inputs.offsets ? inputs.values : Plane<float>(), preview_);
    Step& sink = pipeline_.add("lattice");
    sink.on_strip = [this, values = sink.reads(inputs.values), offsets = sink.reads(inputs.offsets),
                     valid = sink.reads(image.valid)](const Window& strip) {
      tile_->put_inputs({strip, values(strip), valid(strip).values});
      const ConstFloatRun own = offsets(strip);
      offset_ += std::reduce(own.values, own.values + own.pixels, 0.0, [](double a, double b) { return a + b; });
    };
  }
  TileMaker(const TileMaker&) = delete;
  TileMaker& operator=(const TileMaker&) = delete;

  void make(Field& field, int t) {
    offset_ = 0;
    field.lattice.set_tile(t, [&](Tile& tile) {
      tile_ = &tile;
      pipeline_.run(tile.window());
    });
    field.offsets[t] = offset_;
    field.previews[t] = preview_;
    if (field.notes) field.notes->put(t, std::exchange(notes_, {}));
  }

 private:
  Pipeline pipeline_;
  Tile* tile_ = nullptr;
  double offset_ = 0;
  PixelNotes notes_;
  std::vector<float> preview_;
};

}  // namespace

Field::Field(const Communicator& comm, const Partition& partition, const RunShape& shape, const TileRoom& room)
    : lattice(comm, partition, shape.contents, room),
      previews(lattice.tile_count()),
      offsets(lattice.tile_count()) {
  if (shape.note_bytes > 0) comm.agree([&] { notes.emplace(lattice.tile_count(), room); });
}

std::shared_ptr<Field> evidence_stage(const Run& run, Survey& survey, RunShape shape, double elbo_constant,
                                      const std::function<InputSteps()>& make_steps) {
  enter_stage("evidence");
  Context& context = run.context;
  const Communicator& comm = context.comm;
  const auto scope = context.timings.measure(shape.contents.stores_evidence() ? Phase::evidence : Phase::read);
  const Stoppable stoppable(run.stop_flag);
  TileLog& log =
      run.checkpoints.tiles("evidence", survey.partition(), run.checkpoints.inputs().key(Stage::evidence));
  std::vector<TileId> unmade = survey.partition().own();
  std::erase_if(unmade, [&](TileId tile) { return log.lists(tile); });
  survey.prepare_tiles(unmade);
  shape.reads_again = survey.reads_again();
  release_free_memory();
  const TileRoom room = find_room(context, survey.partition(), shape, survey.name());
  auto field = std::make_shared<Field>(comm, survey.partition(), shape, room);

  std::vector<int> missing;
  comm.agree([&] { missing = restore_tiles(*field, log); });
  const InputSteps steps = comm.total(count(missing)) > 0 ? make_steps() : InputSteps();
  Pool<TileMaker> makers([&] { return TileMaker(survey, steps, run.preview); });
  const Pass pass("evidence", count(missing), field->lattice.tile_count() - count(missing));
  comm.agree([&] {
    parallel_for(count(missing), [&](int i) {
      pass.advance();
      const int t = missing[i];
      makers.borrow()->make(*field, t);
      log.keep(survey.partition().own()[t], [field, t] { return record_of(*field, t); });
    });
    if (run.checkpoints.is_eager()) log.flush();
  });
  field->elbo_offset =
      elbo_constant +
      field->lattice.sum_over_tiles(1, [&](int t, std::span<double> sum) { sum[0] = field->offsets[t]; }).front();
  return field;
}

}  // namespace potters
