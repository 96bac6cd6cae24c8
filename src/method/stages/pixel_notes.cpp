#include "method/stages/pixel_notes.hpp"

#include <cmath>
#include <limits>

#include "base/core/wide_loops.hpp"

namespace potters {
namespace {

/// The least and the greatest of some notes.
struct NoteRange {
  int least = std::numeric_limits<int>::max();
  int most = 0;
};

/// The nearest number of steps; the greatest for what is not a number, and 0 where a pixel is not valid.
template <typename Note>
POTTERS_WIDE_LOOPS NoteRange to_steps(ConstFloatRun values, const std::uint8_t* valid, float step,
                                      Note* __restrict notes, NoteRange range) {
  constexpr int kMost = std::numeric_limits<Note>::max();
  const float scale = 1 / step;
  auto [least, most] = range;
  for (int p = 0; p < values.pixels; ++p) {
    const int steps =
        static_cast<int>(std::max(std::min(float{kMost}, values.values[p] * scale + 0.5F), 0.0F)) & -valid[p];
    notes[p] = static_cast<Note>(steps);
    least = std::min(least, steps | (kMost & (valid[p] - 1)));
    most = std::max(most, steps);
  }
  return {least, most};
}

template <typename Note>
void add_note_sink(Pipeline& pipeline, Plane<float> plane, Plane<std::uint8_t> validity, float step,
                   std::vector<Note>& notes) {
  struct Writing {
    Window window;
    std::vector<Note> notes;
    NoteRange range;
  };
  Step& sink = pipeline.add("notes");
  const auto values = sink.reads(plane);
  const auto valid = sink.reads(validity);
  auto& own = sink.keeps<Writing>();
  sink.on_window = [&own](const Window& window) {
    own.window = window;
    own.notes.resize(window.area());
    own.range = {};
  };
  sink.on_strip = [=, &own](const Window& strip) {
    own.range = to_steps(values(strip), valid(strip).values, step, &own.notes[own.window.index(strip.x, strip.y)],
                         own.range);
  };
  sink.on_done = [&own, &notes] {
    notes = own.range.least < own.range.most ? own.notes : std::vector{static_cast<Note>(own.range.most)};
  };
}

template <typename Note>
POTTERS_WIDE_LOOPS void from_steps(const std::vector<Note>& notes, std::int64_t first, float step, int absent,
                                   FloatRun values) {
  const auto value_of = [=](int note) { return note == absent ? NAN : step * static_cast<float>(note); };
  if (notes.size() == 1) return fill_run(values, value_of(notes.front()));
  std::transform(&notes[first], &notes[first] + values.pixels, values.values, value_of);
}

}  // namespace

void add_note_sinks(Pipeline& pipeline, const EvidencePlanes& planes, PixelNotes& notes) {
  const Plane<std::uint8_t> valid = planes.image.valid;
  add_note_sink(pipeline, planes.novelty, valid, PixelNotes::kNoveltyStep, notes.novelty);
  add_note_sink(pipeline, planes.doubt, valid, PixelNotes::kDoubtStep, notes.doubt);
  add_note_sink(pipeline, planes.zone, valid, 1, notes.zones);
  add_note_sink(pipeline, planes.observed, valid, 1, notes.observed);
  if (planes.change) add_note_sink(pipeline, planes.change, valid, PixelNotes::kChangeStep, notes.change);
}

NotePlanes add_note_source(Pipeline& pipeline, std::function<PixelNotes(int)> notes_of) {
  Step& step = pipeline.add("notes");
  const std::array planes{step.makes(), step.makes(), step.makes(), step.makes(), step.makes()};
  auto& held = step.keeps<std::pair<Window, PixelNotes>>();
  step.on_window = [notes_of = std::move(notes_of), &step, &held](const Window& tile) {
    held = {tile, notes_of(step.key())};
  };
  step.on_strip = [=, &held](const Window& strip) {
    const PixelNotes& notes = held.second;
    const auto fill = [&](const Output<float>& plane, const auto& own, float unit, int absent = -1) {
      if (plane.is_wanted()) from_steps(own, held.first.index(strip.x, strip.y), unit, absent, plane(strip));
    };
    fill(planes[0], notes.novelty, PixelNotes::kNoveltyStep);
    fill(planes[1], notes.doubt, PixelNotes::kDoubtStep);
    fill(planes[2], notes.zones, 1);
    fill(planes[3], notes.observed, 1);
    fill(planes[4], notes.change, PixelNotes::kChangeStep, PixelNotes::kNoPrior);
  };
  return {planes[0], planes[1], planes[2], planes[3], planes[4]};
}

}  // namespace potters
