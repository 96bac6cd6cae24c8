#include "mapping/memory.hpp"

#include <atomic>
#include <cmath>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "core/text.hpp"
#include "geo/raster_writer.hpp"
#include "lattice/lattice.hpp"
#include "parallel/machine.hpp"
#include "parallel/threads.hpp"
#include "sampling/block_sample.hpp"
#include "sampling/survey.hpp"

namespace potters {
namespace {

/// Everything but the lattice, which peaks while the maps are written. The sizes are measured ones.
std::int64_t overhead_bytes(const Partition& partition, std::int64_t lattice_bytes, const RunShape& shape) {
  constexpr std::int64_t kLibraries = 72'000'000;
  constexpr std::int64_t kPartitionEntry = 150;
  // Each thread holds a part of the maps and a share of GDAL's cache, if the rank has the pixels to fill them.
  const std::int64_t written_classes = shape.writes_probabilities ? shape.contents.classes : 0;
  const std::int64_t writer = kPartBytes + (shape.writes_probabilities ? 80'000'000 : 18'000'000);
  const std::int64_t writer_pixel = 17 + 5 * written_classes / 2;

  const std::int64_t pixel_bytes = shape.contents.pixel_bytes();
  const std::int64_t pixels = lattice_bytes / pixel_bytes;
  const std::int64_t tile_pixels = std::int64_t{partition.grid().tile_size()} * partition.grid().tile_size();
  const std::int64_t sample =
      std::min(count(partition.tiles()) * tile_pixels,
               std::int64_t{Survey::sample_blocks(shape.dimensions)} * BlockSampler::kEdge * BlockSampler::kEdge);
  // Each thread turns one tile at a time into probabilities, in planes of floats.
  const std::int64_t planes = 3 * shape.contents.classes + written_classes + 2 * shape.dimensions + 14;
  const std::int64_t scratch = std::min(pixels, shape.threads * tile_pixels) * planes * 4;
  const std::int64_t sums = std::int64_t{64} * shape.gaussians * packed_size(shape.dimensions);
  const auto workspace =
      static_cast<std::int64_t>(Workspace::bytes(shape.dimensions, shape.contents.classes, shape.gaussians));
  const std::int64_t notes = shape.contents.dimensions == 0 ? 2 * pixels : 0;
  return kLibraries + notes + kPartitionEntry * count(partition.tiles()) + sample * pixel_bytes + scratch +
         std::min(writer * shape.threads, writer_pixel * pixels) + shape.threads * (2 * sums + workspace);
}

/// What this node may hold, counting what its ranks hold already. Collective.
MemoryLimit node_budget(const Communicator& comm) {
  return node_memory_limit("/", comm.total_on_node(resident_bytes()));
}

void refuse_if_over(const Communicator& comm, std::int64_t rank_bytes, const MemoryLimit& limit,
                    const std::string& image_name) {
  const std::int64_t on_node = comm.total_on_node(rank_bytes);
  const std::int64_t in_all = comm.total(rank_bytes);
  comm.agree([&] {
    if (on_node <= limit.bytes) return;
    const auto text = [](std::int64_t bytes) { return format_bytes(static_cast<double>(bytes)); };
    throw failure(
        "{}: mapping it needs about {} of memory, {} of it on this node, but {} is {}. Use more nodes (see "
        "`potters plan`), a smaller --aoi, or fewer --components",
        image_name, text(in_all), text(on_node), limit.origin, text(limit.bytes));
  });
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

std::int64_t peak_bytes(const Partition& partition, int rank, const RunShape& shape) {
  const std::int64_t lattice = Lattice::bytes(partition, rank, shape.contents);
  return lattice + overhead_bytes(partition, lattice, shape);
}

void require_memory(const Communicator& comm, const Partition& partition, const RunShape& shape,
                    const std::string& image_name) {
  refuse_if_over(comm, peak_bytes(partition, comm.rank(), shape), node_budget(comm), image_name);
}

void require_memory_early(const Communicator& comm, const PixelSource& source, const Partition& candidates,
                          const RunShape& shape) {
  const MemoryLimit limit = node_budget(comm);
  const std::int64_t lattice = Lattice::bytes(candidates, comm.rank(), shape.contents);
  const std::int64_t overhead = overhead_bytes(candidates, lattice, shape);
  if (comm.total(comm.total_on_node(lattice + overhead) > limit.bytes ? 1 : 0) > 0) {
    const auto [share, error] = probe_occupancy(comm, source, candidates);
    const auto need = [&](double occupied) {
      return overhead + std::llround(occupied * static_cast<double>(lattice));
    };
    const bool hopeless = comm.total(comm.total_on_node(need(share - 3 * error)) > limit.bytes ? 1 : 0) > 0;
    if (hopeless) refuse_if_over(comm, need(share), limit, source.name());
  }
}

}  // namespace potters
