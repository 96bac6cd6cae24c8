#include "method/stages/memory.hpp"

#include <atomic>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/partitioning.hpp"
#include "base/parallel/threads.hpp"
#include "geo/output/raster_writer.hpp"
#include "method/lattice/lattice.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/survey.hpp"
#include "method/stages/note_store.hpp"
#include "method/stages/stage_costs.hpp"

namespace potters {
namespace {

std::string text_of(std::int64_t bytes) { return format_bytes(static_cast<double>(bytes)); }

/// The amount that it names is `enough` for every rank. Collective.
void require_least(const Communicator& comm, std::int64_t least, std::int64_t enough, const MemoryLimit& limit,
                   const std::string& image_name) {
  if (comm.total(least > usable_bytes(limit.bytes) ? 1 : 0) == 0) return;
  const auto most = static_cast<std::int64_t>(comm.largest(static_cast<double>(enough)));
  comm.agree([&] {
    if (least <= usable_bytes(limit.bytes)) return;
    throw failure(
        "{}: mapping it needs about {} of memory on each rank, even through scratch files, but {} is {}. Use more "
        "memory or ranks (see `potters plan`), fewer --threads, or a smaller --aoi",
        image_name, text_of(limit_for(most)), limit.origin, text_of(limit.bytes));
  });
}

/// The most that a run can come to, of which the image is yet to be read.
RunShape at_its_largest(RunShape shape, const ScratchSpace& scratch) {
  if (shape.unfound_classes > 0)
    shape.contents = TileContents::of_evidence(shape.contents.classes + shape.unfound_classes);
  shape.gaussians += 4 * shape.unfound_classes;
  shape.reads_again = scratch.disk_bytes() == 0;
  return shape;
}

Error lacks_scratch(std::int64_t bytes, const MemoryLimit& limit, const ScratchSpace& scratch,
                    const std::string& image_name) {
  return failure(
      "{}: mapping it needs about {} on a rank, but {} is {}, and {} {}. Give another --scratch, more nodes (see "
      "`potters plan`), or a smaller --aoi",
      image_name, text_of(bytes), limit.origin, text_of(limit.bytes), scratch.folder.string(),
      scratch.in_memory ? "lies in memory itself, so scratch files there count too"
                        : fmt::format("has {} free for its scratch files", text_of(scratch.free_bytes)));
}

/// The share of the candidates that hold a valid pixel, from a few of them, and its standard error.
std::pair<double, double> probe_occupancy(const Communicator& comm, const PixelSource& source,
                                          const Partition& candidates) {
  const std::int64_t tiles = candidates.cut().tiles;
  const std::int64_t probes = std::min<std::int64_t>(256, tiles);
  const auto numbers = amounts_before(comm, candidates, std::vector<std::int64_t>(candidates.own().size(), 1));
  std::atomic<int> occupied = 0;
  comm.agree([&] {
    parallel_for(static_cast<int>(probes), [&](int i) {
      const auto own = std::ranges::lower_bound(numbers, (2 * i + 1) * tiles / probes / 2);
      if (own == numbers.end() || *own != (2 * i + 1) * tiles / probes / 2) return;
      if (source.read(candidates.window(static_cast<int>(own - numbers.begin()))).valid_pixels() > 0) ++occupied;
    });
  });
  const double share = ratio(comm.total(occupied), probes);
  return {share, std::sqrt(ratio(share * (1 - share), probes))};
}

}  // namespace

// The constants are measured ones.
MemoryNeed::MemoryNeed(const Partition& partition, const RunShape& shape) {
  constexpr std::int64_t kLibraries = 72'000'000;
  constexpr std::int64_t kPartitionEntry = 250;
  constexpr std::int64_t kPreviewBytes = 25'000'000;
  const Lattice::Size lattice = Lattice::size(partition, shape.contents);
  const TileGrid& grid = partition.grid();
  const std::int64_t tile_pixels = std::int64_t{grid.tile_size()} * grid.tile_size();
  const std::int64_t all_pixels = partition.cut().tiles * tile_pixels;
  const int edge = shape.preset == Preset::robust ? Survey::light_edge(all_pixels) : BlockSampler::kEdge;
  const std::int64_t sample =
      std::min(all_pixels, std::int64_t{edge} * block_slot(Survey::sample_blocks(shape.bands), edge).y) *
      (4 * shape.bands + 1);
  const std::int64_t always = kLibraries + kPartitionEntry * count(partition.own()) + sample + shape.input_bytes;
  // A thread holds no more than the rank has pixels for.
  const auto of_threads = [&](std::int64_t bytes, std::int64_t pixel_bytes) {
    return std::min(shape.threads * bytes, lattice.pixels * pixel_bytes);
  };
  const std::int64_t readers = of_threads(shape.reader_bytes, 12 * shape.bands);
  reading = always + std::max(readers, 3 * sample) + std::min<std::int64_t>(lattice.pixels / 2, 32 << 20);

  // A thread's pipeline holds some rows of each plane of floats, and its source may hold a tile's bands.
  constexpr std::int64_t kRowsOfPlane = 32;
  const int classes = shape.contents.classes;
  const int written = shape.writes_probabilities ? classes : 0;
  const std::int64_t planes = std::max(2 * shape.bands + 3 * shape.dimensions + 2 * classes + 20 +
                                           shape.other_inputs * (3 * classes + 8) + 2 * shape.earlier_bands,
                                       4 * classes + 2 * written + 24);
  const std::int64_t map_bytes = 10 + 2 * written;
  const std::int64_t sums = std::int64_t{128} * shape.gaussians * packed_size(shape.dimensions) +
                            static_cast<std::int64_t>(Workspace::bytes(shape.dimensions, classes, shape.gaussians));
  mapping =
      always + std::min(kPreviewBytes, 10 * lattice.pixels) + lattice.other_bytes +
      of_threads(
          4 * (planes * kRowsOfPlane * grid.tile_size() + (2 * shape.bands + 4 * shape.other_inputs) * tile_pixels),
          4 * planes) +
      of_threads(writer_bytes(map_bytes), 2 * map_bytes) + shape.threads * sums + (shape.reads_again ? readers : 0);
  pixels = lattice.pixels;
  tiles = lattice.tile_bytes;
  notes = shape.note_bytes * lattice.pixels;
  spilled_notes = shape.note_bytes > 0 ? NoteStore::kSpilledBytes * lattice.pixels : 0;
  least_cache = TileStore::least_slots(shape.threads) *
                static_cast<std::int64_t>(Tile::storage_bytes(grid.window(0), shape.contents));
}

TileRoom find_room(Context& context, const Partition& partition, const RunShape& shape,
                   const std::string& image_name) {
  const MemoryLimit limit = rank_memory_limit(context.comm, context.execution.memory);
  const MemoryNeed need(partition, shape);
  const ScratchSpace& scratch = context.scratch;
  const std::int64_t spilled = need.scratch(usable_bytes(limit.bytes));
  expect_stages(shape, need.pixels, context.comm.total_on_node(need.spilled(usable_bytes(limit.bytes))));
  require_least(context.comm, need.least(), need.least(), limit, image_name);
  context.comm.agree([&] {
    if (spilled > 0 && scratch.in_memory) throw lacks_scratch(limit_for(need.peak()), limit, scratch, image_name);
  });
  if (const std::int64_t in_all = context.comm.total(spilled); in_all > 0) {
    context.log.note(fmt::format("{} is {}, so up to {} go to scratch files in {}", limit.origin,
                                 text_of(limit.bytes), text_of(in_all), scratch.folder.string()));
  }
  return spilled == 0 ? TileRoom() : TileRoom{usable_bytes(limit.bytes) - need.mapping, scratch.folder};
}

ScratchSpace require_room_early(Context& context, const PixelSource& source, const Partition& candidates,
                                const RunShape& shape) {
  const Communicator& comm = context.comm;
  const MemoryLimit limit = rank_memory_limit(context.comm, context.execution.memory);
  const MemoryNeed most(candidates, shape);
  const std::int64_t usable = usable_bytes(limit.bytes);
  expect_stages(shape, most.pixels, comm.total_on_node(most.spilled(usable)));
  ScratchSpace scratch = context.scratch;
  if (scratch.in_memory) scratch.free_bytes = std::min(scratch.free_bytes, usable - most.peak());
  if (comm.total(most.scratch(usable)) == 0) return scratch;
  const auto [share, error] = probe_occupancy(comm, source, candidates);
  const auto of_share = [&](double occupied) {
    const auto part = [=](std::int64_t bytes) {
      return std::llround(std::max(occupied, 0.0) * static_cast<double>(bytes));
    };
    MemoryNeed need = most;
    const std::int64_t flags = Lattice::size(candidates, shape.contents).other_bytes;
    need.mapping += part(flags) - flags;
    for (std::int64_t* bytes : {&need.tiles, &need.notes, &need.spilled_notes}) *bytes = part(*bytes);
    return need;
  };
  const MemoryNeed sure = of_share(share - 3 * error);
  require_least(comm, sure.least(), MemoryNeed(candidates, at_its_largest(shape, scratch)).least(), limit,
                source.name());
  comm.agree([&] {
    if (sure.scratch(usable) - usable > scratch.disk_bytes())
      throw lacks_scratch(sure.scratch(usable), limit, scratch, source.name());
  });
  scratch.free_bytes -= of_share(share).scratch(usable);
  return scratch;
}

}  // namespace potters
