#include "method/series/beliefs.hpp"

#include <atomic>
#include <bit>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "base/parallel/threads.hpp"
#include "method/kernel/blending.hpp"

namespace potters {

// A record has planes of bytes: one for each class, and one or two for each note. Planes that it lacks read as 0,
// so a tile with no land takes no room. Writing them is much of a series' time, which is why they are so short.

namespace {

/// A later year can raise a small probability by orders of magnitude. So each is kept as a ratio to the pixel's
/// largest, in a float of eight bits: eight steps to each halving, down to 2⁻³², and then 0.
constexpr int kDroppedBits = 20;
constexpr int kLeastRatioBits = std::bit_cast<int>(1.0F) - (255 << kDroppedBits);

struct NoteCoding {
  int bytes;
  float scale;  ///< The code of 1.
};
constexpr std::array<NoteCoding, Belief::kNotes> kNoteCodings{
    {{1, 1}, {1, 1}, {2, 256}, {2, 256}, {1, Belief::kChanceSteps}, {1, 250}, {1, 1}, {1, 1}}};

/// The planes of the notes before one.
constexpr int planes_before(int note) {
  int planes = 0;
  for (int n = 0; n < note; ++n) planes += kNoteCodings.at(n).bytes;
  return planes;
}

POTTERS_WIDE_LOOPS void encode_probabilities(ConstFloatRun values, float* __restrict scales,
                                             PixelRun<std::uint8_t> codes) {
  std::fill_n(scales, values.pixels, 0);
  for (int k = 0; k < values.bands; ++k)
    std::transform(scales, scales + values.pixels, values.band(k), scales,
                   [](float a, float b) { return std::max(a, b); });
  std::transform(scales, scales + values.pixels, scales, [](float largest) { return 1 / largest; });
  for (int k = 0; k < values.bands; ++k) {
    std::transform(scales, scales + values.pixels, values.band(k), codes.band(k), [](float scale, float value) {
      return static_cast<std::uint8_t>(
          std::max(0, std::bit_cast<int>(scale * value) - kLeastRatioBits + (1 << (kDroppedBits - 1))) >>
          kDroppedBits);
    });
  }
}

POTTERS_WIDE_LOOPS void decode_ratios(PixelRun<const std::uint8_t> codes, FloatRun values) {
  for (int k = 0; k < values.bands; ++k) {
    std::transform(codes.band(k), codes.band(k) + values.pixels, values.band(k), [](int code) {
      return std::bit_cast<float>(code == 0 ? 0 : kLeastRatioBits + (code << kDroppedBits));
    });
  }
}

/// The lower byte comes first.
POTTERS_WIDE_LOOPS void encode_notes(ConstFloatRun notes, PixelRun<std::uint8_t> codes) {
  for (int n = 0, plane = 0; n < notes.bands; ++n) {
    for (int byte = 0; byte < kNoteCodings[n].bytes; ++byte) {
      std::transform(
          notes.band(n), notes.band(n) + notes.pixels, codes.band(plane++),
          [=, scale = kNoteCodings[n].scale](float value) {
            return static_cast<std::uint8_t>(static_cast<int>(std::floor(scale * value + 0.5F)) >> (8 * byte));
          });
    }
  }
}

POTTERS_WIDE_LOOPS void decode_notes(PixelRun<const std::uint8_t> codes, FloatRun notes) {
  fill_run(notes, 0);
  for (int n = 0, plane = 0; plane < codes.bands; ++n) {
    for (int byte = 0; byte < kNoteCodings[n].bytes; ++byte) {
      std::transform(notes.band(n), notes.band(n) + notes.pixels, codes.band(plane++), notes.band(n),
                     [step = static_cast<float>(1 << (8 * byte)) / kNoteCodings[n].scale](float sum, int code) {
                       return sum + step * static_cast<float>(code);
                     });
    }
  }
}

}  // namespace

BeliefStore::BeliefStore(const Communicator& comm, const fs::path& folder, const Partition& tiles, int classes,
                         std::uint64_t key)
    : folder_(folder),
      tiles_(tiles),
      classes_(classes),
      log_(comm, folder, tiles.own(), TileLog::Writes::at_once, key) {}

int BeliefStore::pixel_bytes(int classes) { return classes + planes_before(Belief::kNotes); }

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
    const auto& [tile, record] = held;
    const FloatRun out = probabilities(strip);
    const auto planes = static_cast<int>(std::ssize(record) / tile.area());
    if (planes <= classes_) {
      fill_run(out, 1 / static_cast<float>(classes_));
      return fill_run(notes(strip), 0);
    }
    const PixelRun<const std::uint8_t> codes{
        reinterpret_cast<const std::uint8_t*>(record.data()) + tile.index(strip.x, strip.y), tile.area(), planes,
        out.pixels};
    decode_notes(codes.some_bands(classes_, planes - classes_), notes(strip));
    if (!probabilities.is_wanted()) return;
    decode_ratios(codes, out);
    normalise(out, nullptr, out);
  };
  return {probabilities, notes};
}

void BeliefStore::add_sink(Pipeline& pipeline, const Belief& belief) {
  Step& sink = pipeline.add("into the beliefs");
  const auto probabilities = sink.reads(belief.probabilities);
  const auto notes = sink.reads(belief.notes);
  const int planes = classes_ + planes_before(notes.bands());
  auto& held = sink.keeps<std::pair<Window, Buffer<std::uint8_t>>>();
  sink.on_window = [=, &held](const Window& tile) {
    held.first = tile;
    held.second.resize(tile.area() * planes);
  };
  sink.on_strip = [=, this, &held, &scales = sink.keeps<RunBuffer<float>>()](const Window& strip) {
    const PixelRun<std::uint8_t> codes{&held.second[held.first.index(strip.x, strip.y)], held.first.area(), planes,
                                       static_cast<int>(strip.area())};
    encode_probabilities(probabilities(strip), scales.reshape(1, codes.pixels).values, codes);
    encode_notes(notes(strip), codes.some_bands(classes_, planes - classes_));
  };
  sink.on_done = [this, &sink, &held] {
    const std::span<const std::uint8_t> codes = held.second;
    const std::span years =
        codes.subspan((classes_ + planes_before(Belief::kYears)) * held.first.area(), 2 * held.first.area());
    const bool has_land = std::ranges::any_of(years, [](int code) { return code != 0; });
    log_.put(tiles_.own()[sink.key()], std::as_bytes(has_land ? codes : codes.first(1)));
  };
}

}  // namespace potters
