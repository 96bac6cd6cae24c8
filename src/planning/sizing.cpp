#include "planning/sizing.hpp"

#include <cmath>

#include "core/numbers.hpp"

namespace potters {
namespace {

constexpr double kUsableMemory = 0.85;

}  // namespace

Partition Planner::partition(int ranks) const {
  constexpr double kWellBalanced = 0.05;
  constexpr int kManyTiles = 1024;  // With fewer, a run is over in seconds however it is shared.
  for (int size = tile_size_ > 0 ? tile_size_ : Execution().tile_size;; size /= 2) {
    const TileGrid grid(extent_.width, extent_.height, size);
    Partition candidate(grid, footprint_.tiles(grid), ranks);
    if (tile_size_ > 0 || candidate.imbalance() < kWellBalanced || count(candidate.tiles()) < kManyTiles ||
        size == Footprint::kSquare)
      return candidate;
  }
}

double Planner::projected_seconds(int nodes, double imbalance) const {
  const double pixels_of_core =
      ratio(footprint_.valid_pixels(), nodes * node_.ranks * node_.threads) * (1 + imbalance);
  // Several ranks read most tiles twice: once to find the valid pixels, and once where the partition puts them.
  const double reads = nodes * node_.ranks > 1 ? 2 : 1;
  return trial_.fixed_seconds +
         pixels_of_core * (reads * trial_.read_seconds + trial_.sweep_seconds + trial_.write_seconds);
}

Sizing Planner::size(int nodes) const {
  const Partition shares = partition(nodes * node_.ranks);
  const TileGrid& grid = shares.grid();
  Sizing sizing{.nodes = nodes,
                .tile_size = grid.tile_size(),
                .tiles = count(shares.tiles()),
                .imbalance = shares.imbalance()};
  const std::int64_t pixel_bytes = std::int64_t{sizeof(Share)} * shape_.contents.classes;
  for (int rank = 0; rank < shares.ranks(); ++rank) {
    std::int64_t sent = 0;
    for (const HaloLink& link : shares.ranks() > 1 ? HaloPlan(shares, rank, 1).links : std::vector<HaloLink>()) {
      if (link.sends && link.peer != rank) sent += link.region.area() * pixel_bytes;
    }
    sizing.halo_bytes = std::max(sizing.halo_bytes, sent);
    sizing.rank_bytes = std::max(sizing.rank_bytes, MemoryNeed(shares, rank, shape_).peak());
  }
  for (const WeightedTile& tile : shares.tiles())
    sizing.checkpoint_bytes += grid.window(tile.id).area() * pixel_bytes;
  sizing.seconds = projected_seconds(nodes, sizing.imbalance);
  sizing.fits =
      static_cast<double>(sizing.rank_bytes) * node_.ranks <= kUsableMemory * node_.memory_gigabytes * 1e9;
  return sizing;
}

std::optional<Sizing> Planner::recommend(double seconds) const {
  constexpr int kMostRanks = 1 << 16;
  // What perfect sharing would need is a lower bound, and a close one.
  const double bytes = ratio(footprint_.valid_pixels(), 1) * shape_.contents.pixel_bytes();
  const double least = std::max(bytes / (kUsableMemory * node_.memory_gigabytes * 1e9),
                                (projected_seconds(1, 0) - trial_.fixed_seconds) / seconds);
  for (double nodes = std::max(1.0, std::ceil(least)); nodes * node_.ranks <= kMostRanks;
       nodes = std::ceil(1.1 * nodes)) {
    const Sizing sizing = size(static_cast<int>(nodes));
    if (sizing.fits && sizing.seconds <= seconds) return sizing;
    if (sizing.tiles < nodes * node_.ranks) break;
  }
  return std::nullopt;
}

}  // namespace potters
