#include "method/series/beliefs.hpp"

#include <atomic>
#include <cmath>
#include <cstring>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "base/parallel/threads.hpp"

namespace potters {

// A record has 16 bits for each value, in a plane for each band. Bands that it lacks read as 0, so a tile with no
// land takes no room. A probability is kept as its square root, since later years can raise a small one by orders
// of magnitude.

namespace {

using BeliefCode = std::uint16_t;
constexpr float kMostCode = 65535;
/// The code of 1, for each note.
constexpr std::array<float, Belief::kNotes> kNoteScales{1, 1, 256, 256, kMostCode, kMostCode, 1, 1};

POTTERS_WIDE_LOOPS void encode_beliefs(ConstFloatRun probabilities, ConstFloatRun notes,
                                       BeliefCode* __restrict codes, std::int64_t stride) {
  const auto code_of = [](float value) {
    return static_cast<BeliefCode>(static_cast<int>(std::min(kMostCode, value + 0.5F)));
  };
  for (int k = 0; k < probabilities.bands; ++k, codes += stride)
    std::transform(probabilities.band(k), probabilities.band(k) + notes.pixels, codes,
                   [=](float p) { return code_of(kMostCode * std::sqrt(p)); });
  for (int n = 0; n < notes.bands; ++n, codes += stride)
    std::transform(notes.band(n), notes.band(n) + notes.pixels, codes,
                   [=, scale = kNoteScales[n]](float value) { return code_of(scale * value); });
}

POTTERS_WIDE_LOOPS void decode_beliefs(const BeliefCode* codes, float step, bool is_root, FloatRun values) {
  std::transform(codes, codes + values.pixels, values.values,
                 [=](int code) { return step * static_cast<float>(code); });
  if (is_root)
    std::transform(values.values, values.values + values.pixels, values.values,
                   [](float root) { return root * root; });
}

}  // namespace

BeliefStore::BeliefStore(const Communicator& comm, const fs::path& folder, const Partition& tiles, int classes,
                         std::uint64_t key)
    : folder_(folder),
      tiles_(tiles),
      classes_(classes),
      log_(comm, folder, tiles.own(), TileLog::Writes::at_once, key) {}

bool BeliefStore::is_whole(const Communicator& comm) const {
  std::atomic<int> lacking = 0;
  comm.agree(
      [&] { parallel_for(count(tiles_.own()), [&](int t) { lacking += log_.find(tiles_.own()[t]) ? 0 : 1; }); });
  return comm.total(lacking) == 0;
}

Belief BeliefStore::add_source(Pipeline& pipeline) const {
  Step& step = pipeline.add("stored beliefs");
  const auto probabilities = step.makes(classes_);
  const auto notes = step.makes(Belief::kNotes);
  auto& held = step.keeps<std::pair<Window, TileLog::Record>>();
  step.on_window = [this, &step, &held](const Window& tile) {
    std::optional<TileLog::Record> record = log_.find(tiles_.own()[step.key()]);
    if (!record)
      throw failure("{}: a tile has been spoilt since it was written; --resume makes it again", folder_.string());
    held = {tile, std::move(*record)};
  };
  step.on_strip = [=, this, &held](const Window& strip) {
    const std::int64_t stride = held.first.area();
    const std::int64_t stored = std::ssize(held.second) / std::int64_t{sizeof(BeliefCode)} / stride;
    const auto* codes = reinterpret_cast<const BeliefCode*>(held.second.data());
    for (int b = probabilities.is_wanted() ? 0 : classes_; b < classes_ + Belief::kNotes; ++b) {
      const bool is_class = b < classes_;
      const FloatRun values =
          is_class ? probabilities(strip).some_bands(b, 1) : notes(strip).some_bands(b - classes_, 1);
      if (b >= stored) fill_run(values, 0);
      if (b < stored)
        decode_beliefs(codes + b * stride + held.first.index(strip.x, strip.y),
                       1 / (is_class ? kMostCode : kNoteScales[b - classes_]), is_class, values);
    }
  };
  return {probabilities, notes};
}

void BeliefStore::add_sink(Pipeline& pipeline, const Belief& belief) {
  Step& sink = pipeline.add("into the beliefs");
  const auto probabilities = sink.reads(belief.probabilities);
  const auto notes = sink.reads(belief.notes);
  auto& held = sink.keeps<std::pair<Window, Buffer<BeliefCode>>>();
  sink.on_window = [=, this, &held](const Window& tile) {
    held.first = tile;
    held.second.resize(tile.area() * (classes_ + notes.bands()));
  };
  sink.on_strip = [=, &held](const Window& strip) {
    encode_beliefs(probabilities(strip), notes(strip), &held.second[held.first.index(strip.x, strip.y)],
                   held.first.area());
  };
  sink.on_done = [this, &sink, &held] {
    const std::span<const BeliefCode> codes = held.second;
    const std::span years = codes.subspan((classes_ + Belief::kYears) * held.first.area(), held.first.area());
    const bool has_land = std::ranges::any_of(years, [](BeliefCode code) { return code != 0; });
    log_.put(tiles_.own()[sink.key()], std::as_bytes(has_land ? codes : codes.first(1)));
  };
}

}  // namespace potters
