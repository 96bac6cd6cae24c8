#include "app/planning/sizing.hpp"

#include <cmath>

#include "base/core/numbers.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/survey.hpp"
#include "method/stages/stage_costs.hpp"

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

Forecast Planner::forecast(const Sizing& sizing) const {
  // Assumed, not measured: a launch and a message take longer with each doubling of the ranks.
  constexpr double kLaunchSeconds = 1;
  constexpr double kMessageSeconds = 20e-6;
  constexpr double kOpensASecond = 5000;
  constexpr double kOpensOfRank = 250;  // Libraries, PROJ's database, inputs and outputs.
  constexpr double kCollectives = 300;  // Besides the sweeps' own.

  const double ranks = sizing.nodes * node_.ranks;
  const double doublings = std::log2(ranks);
  const auto pixels = static_cast<double>(footprint_.valid_pixels());
  const double pixels_of_node = pixels / sizing.nodes * (1 + sizing.imbalance);
  // The districts of a small image are all in the trial's fixed cost.
  const double searched =
      shape_.preset == Preset::robust && pixels > trial_.pixels ? 1 - trial_.pixels / pixels : 0;
  const double unseen_seconds =
      trial_.evidence_seconds * (kSearchShare * searched + kInputShare * shape_.other_inputs) +
      kLayingSeconds * shape_.other_inputs;
  const double image_bytes = shape_.bands * trial_.value_bytes;
  const int edge =
      shape_.preset == Preset::robust ? Survey::light_edge(footprint_.valid_pixels()) : BlockSampler::kEdge;
  const double sample_bytes = 4.0 * shape_.bands * edge * block_slot(Survey::sample_blocks(shape_.bands), edge).y;
  const double sent_bytes =
      ranks > 1 ? 2 * sample_bytes + 1.0 * trial_.sweeps * static_cast<double>(sizing.halo_bytes) : 0;
  const double disk_bytes = spilled_passes(trial_.sweeps) * static_cast<double>(sizing.spilled_bytes) * node_.ranks;
  // The maps' blocks are logged, read and written again. The job keeps the decoded image, the evidence and c.
  const double shared_bytes = pixels * (2 * image_bytes + shape_.contents.pixel_bytes() + 3 * trial_.written_bytes);
  return {.start = kLaunchSeconds * doublings + trial_.fixed_seconds,
          .computing = pixels_of_node / (node_.ranks * node_.threads) *
                       (trial_.read_seconds + unseen_seconds + trial_.sweep_seconds + trial_.write_seconds),
          .network = kMessageSeconds * doublings * (kCollectives + (kColours + 1) * trial_.sweeps) +
                     node_.ranks * sent_bytes / (1e9 * node_.network_gigabytes),
          .file_system =
              ranks * kOpensOfRank / kOpensASecond +
              shared_bytes / (1e9 * std::min(node_.file_system_gigabytes, sizing.nodes * node_.network_gigabytes)),
          .scratch = disk_bytes / (1e9 * node_.disk_gigabytes),
          .unshared = trial_.fixed_seconds};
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
    const MemoryNeed need(shares, rank, shape_);
    const std::int64_t limit = node_.rank_cap > 0 ? usable_bytes(node_.rank_cap) : need.peak();
    sizing.rank_bytes = std::max({sizing.rank_bytes, need.least(), std::min(need.peak(), limit)});
    sizing.disk_bytes += need.spilled(limit);
    sizing.spilled_bytes = std::max(sizing.spilled_bytes, need.spilled(limit));
    sizing.scratch_bytes = std::max(sizing.scratch_bytes, need.scratch(limit));
  }
  for (const WeightedTile& tile : shares.tiles())
    sizing.checkpoint_bytes += grid.window(tile.id).area() * pixel_bytes;
  // The evidence lies first beside the decoded image, and then beside the checkpoints, of which a third is being
  // written, or beside two of them and the maps, both as blocks and as files.
  const double pixels = ratio(sizing.checkpoint_bytes, pixel_bytes);
  const auto checkpoint = static_cast<double>(sizing.checkpoint_bytes);
  const double decoded = pixels * shape_.bands * trial_.value_bytes;
  sizing.disk_bytes +=
      std::llround(pixels * shape_.other_inputs + std::max(decoded, 2 * pixels * trial_.written_bytes));
  sizing.kept_bytes = std::llround(
      pixels * (shape_.contents.input_bytes() + shape_.note_bytes) +
      std::max({decoded + pixels, 3 * checkpoint, 2 * checkpoint + 2 * pixels * trial_.written_bytes}));
  sizing.seconds = forecast(sizing);
  sizing.fits =
      static_cast<double>(sizing.rank_bytes) * node_.ranks <= kUsableMemory * node_.memory_gigabytes * 1e9 &&
      (node_.rank_cap == 0 || sizing.rank_bytes <= usable_bytes(node_.rank_cap));
  return sizing;
}

std::optional<Sizing> Planner::recommend(double seconds) const {
  constexpr int kMostRanks = 1 << 16;
  // What perfect sharing would need is a lower bound, and a close one.
  const double bytes = node_.rank_cap > 0 ? 0 : ratio(footprint_.valid_pixels(), 1) * shape_.contents.pixel_bytes();
  const double least =
      std::max(bytes / (kUsableMemory * node_.memory_gigabytes * 1e9), forecast({.nodes = 1}).computing / seconds);
  for (double nodes = std::max(1.0, std::ceil(least)); nodes * node_.ranks <= kMostRanks;
       nodes = std::ceil(1.1 * nodes)) {
    const Sizing sizing = size(static_cast<int>(nodes));
    if (sizing.fits && sizing.seconds.total() <= seconds) return sizing;
    if (sizing.tiles < nodes * node_.ranks) break;
  }
  return std::nullopt;
}

}  // namespace potters
