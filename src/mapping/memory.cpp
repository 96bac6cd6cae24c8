#include "mapping/memory.hpp"

#include <atomic>
#include <cmath>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "core/text.hpp"
#include "geo/raster_writer.hpp"
#include "lattice/lattice.hpp"
#include "mapping/note_store.hpp"
#include "parallel/machine.hpp"
#include "parallel/threads.hpp"
#include "sampling/block_sample.hpp"
#include "sampling/survey.hpp"

namespace potters {
namespace {

std::string text_of(std::int64_t bytes) { return format_bytes(static_cast<double>(bytes)); }

/// Collective.
MemoryLimit rank_limit(const Context& context) {
  const std::int64_t ranks = context.comm.total_on_node(1);
  MemoryLimit limit = node_memory_limit("/", context.comm.total_on_node(resident_bytes()));
  limit.bytes /= ranks;
  if (ranks > 1) limit.origin = "a rank's share of " + limit.origin;
  const std::int64_t asked = context.execution.memory;
  return asked > 0 && asked <= limit.bytes ? MemoryLimit{asked, "--memory"} : limit;
}

fs::path scratch_of(const Context& context) {
  return context.execution.scratch.empty() ? fs::temp_directory_path() : fs::path(context.execution.scratch);
}

void require_least(std::int64_t least, const MemoryLimit& limit, const std::string& image_name) {
  if (least <= usable_bytes(limit.bytes)) return;
  throw failure(
      "{}: mapping it needs about {} of memory on each rank, even through scratch files, but {} is {}. Use more "
      "memory or ranks (see `potters plan`), fewer --threads, or a smaller --aoi",
      image_name, text_of(least + least / 14), limit.origin, text_of(limit.bytes));
}

/// The share of the candidates that hold a valid pixel, from a few of them, and its standard error.
std::pair<double, double> probe_occupancy(const Communicator& comm, const PixelSource& source,
                                          const Partition& candidates) {
  const int probes = std::min(256, count(candidates.tiles()));
  std::atomic<int> occupied = 0;
  comm.agree([&] {
    parallel_for(probes, [&](int i) {
      if (i % comm.size() != comm.rank()) return;
      const TileId tile = candidates.tiles()[(2 * i + 1) * candidates.tiles().size() / probes / 2].id;
      if (source.read(candidates.grid().window(tile)).valid_pixels() > 0) ++occupied;
    });
  });
  const double share = ratio(comm.total(occupied), probes);
  return {share, std::sqrt(ratio(share * (1 - share), probes))};
}

}  // namespace

// The constants are measured ones.
MemoryNeed::MemoryNeed(const Partition& partition, int rank, const RunShape& shape) {
  constexpr std::int64_t kLibraries = 72'000'000;
  constexpr std::int64_t kPartitionEntry = 250;
  constexpr std::int64_t kPreviewBytes = 25'000'000;
  const Lattice::Size lattice = Lattice::size(partition, rank, shape.contents);
  const TileGrid& grid = partition.grid();
  const std::int64_t tile_pixels = std::int64_t{grid.tile_size()} * grid.tile_size();
  const std::int64_t sample =
      std::min(count(partition.tiles()) * tile_pixels,
               std::int64_t{Survey::sample_blocks(shape.bands)} * BlockSampler::kEdge * BlockSampler::kPitch) *
      (4 * shape.bands + 1);
  const std::int64_t always = kLibraries + kPartitionEntry * count(partition.tiles()) + sample;
  // A thread holds no more than the rank has pixels for.
  const auto of_threads = [&](std::int64_t bytes, std::int64_t pixel_bytes) {
    return std::min(shape.threads * bytes, lattice.pixels * pixel_bytes);
  };
  const std::int64_t readers = of_threads(shape.reader_bytes, 12 * shape.bands);
  reading = always + std::max(readers, 3 * sample) + std::min<std::int64_t>(lattice.pixels / 2, 32 << 20);

  // A thread turns one tile at a time into evidence, or into probabilities, in planes of floats.
  const int classes = shape.contents.classes;
  const int written = shape.writes_probabilities ? classes : 0;
  const std::int64_t planes =
      std::max(2 * shape.bands + 3 * shape.dimensions + 2 * classes + 20, 4 * classes + 2 * written + 24);
  const std::int64_t map_bytes = 10 + 2 * written;
  const std::int64_t sums = std::int64_t{128} * shape.gaussians * packed_size(shape.dimensions) +
                            static_cast<std::int64_t>(Workspace::bytes(shape.dimensions, classes, shape.gaussians));
  mapping = always + std::min(kPreviewBytes, 10 * lattice.pixels) + lattice.other_bytes +
            of_threads(4 * planes * tile_pixels, 4 * planes) + of_threads(writer_bytes(map_bytes), 2 * map_bytes) +
            shape.threads * sums + (shape.reads_again ? readers : 0);
  pixels = lattice.pixels;
  tiles = lattice.tile_bytes;
  notes = shape.contents.stores_evidence() ? shape.note_bytes * lattice.pixels : 0;
  spilled_notes = shape.contents.stores_evidence() ? NoteStore::kPixelBytes * lattice.pixels : 0;
  least_cache = TileStore::least_slots(shape.threads) *
                static_cast<std::int64_t>(Tile::storage_bytes(grid.window(0), shape.contents));
}

TileRoom find_room(Context& context, const Partition& partition, const RunShape& shape,
                   const std::string& image_name) {
  const MemoryLimit limit = rank_limit(context);
  const MemoryNeed need(partition, context.comm.rank(), shape);
  context.comm.agree([&] { require_least(need.least(), limit, image_name); });
  const std::int64_t spilled = need.scratch(usable_bytes(limit.bytes));
  if (const std::int64_t in_all = context.comm.total(spilled); in_all > 0) {
    const std::string folder = scratch_of(context).string();
    context.log.note(fmt::format("{} is {}, so up to {} go to scratch files in {}", limit.origin,
                                 text_of(limit.bytes), text_of(in_all), folder));
    if (is_in_memory(folder)) context.log.warn(folder + ": lies in memory itself; point --scratch at a disk");
  }
  return spilled == 0 ? TileRoom() : TileRoom{usable_bytes(limit.bytes) - need.mapping, scratch_of(context)};
}

std::int64_t require_room_early(Context& context, const PixelSource& source, const Partition& candidates,
                                const RunShape& shape) {
  const Communicator& comm = context.comm;
  const MemoryLimit limit = rank_limit(context);
  const MemoryNeed most(candidates, comm.rank(), shape);
  if (comm.total(most.scratch(usable_bytes(limit.bytes))) == 0) return 0;
  const auto [share, error] = probe_occupancy(comm, source, candidates);
  const auto of_share = [&](double occupied) {
    const auto part = [=](std::int64_t bytes) {
      return std::llround(std::max(occupied, 0.0) * static_cast<double>(bytes));
    };
    MemoryNeed need = most;
    const std::int64_t flags = Lattice::size(candidates, comm.rank(), shape.contents).other_bytes;
    need.mapping += part(flags) - flags;
    for (std::int64_t* bytes : {&need.tiles, &need.notes, &need.spilled_notes}) *bytes = part(*bytes);
    return need;
  };
  const MemoryNeed sure = of_share(share - 3 * error);
  const std::int64_t on_disk = comm.total_on_node(sure.scratch(usable_bytes(limit.bytes)));
  const std::int64_t in_memory = comm.total_on_node(usable_bytes(limit.bytes));
  comm.agree([&] {
    require_least(sure.least(), limit, source.name());
    const std::int64_t room = free_space(scratch_of(context));
    if (on_disk - in_memory <= room) return;
    throw failure(
        "{}: mapping it needs about {} on this node, but {} is {}, and {} has {} free for scratch files. Give "
        "another --scratch, more nodes (see `potters plan`), or a smaller --aoi",
        source.name(), text_of(on_disk), limit.origin, text_of(limit.bytes), scratch_of(context).string(),
        text_of(room));
  });
  return of_share(share).scratch(usable_bytes(limit.bytes));
}

}  // namespace potters
