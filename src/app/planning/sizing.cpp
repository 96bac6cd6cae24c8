#include "app/planning/sizing.hpp"

#include <cmath>

#include "base/core/numbers.hpp"
#include "method/adaptation/posterior_update.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/districts.hpp"
#include "method/sampling/survey.hpp"
#include "method/stages/stage_costs.hpp"

namespace potters {
namespace {

constexpr double kUsableMemory = 0.85;

// Measured: what any run does once, from its sample and correction to its previews and report; and fitting to
// target labels, if they fill their sample.
constexpr double kOnceSeconds = 0.08;
constexpr double kLabelFitSeconds = 5;
/// Measured too: what each doubling of the ranks adds to the waits for the slowest, over all of a run's
/// collectives.
constexpr double kStragglerSeconds = 0.02;

}  // namespace

std::vector<Partition> Planner::partition(int ranks) const {
  constexpr double kWellBalanced = 0.05;
  constexpr int kManyTiles = 1024;  // With fewer, a run is over in seconds however it is shared.
  for (int size = tile_size_ > 0 ? tile_size_ : Execution().tile_size;; size /= 2) {
    const TileGrid grid(footprint_.grid().width, footprint_.grid().height, size);
    std::vector<Partition> views = Partition::split(grid, footprint_.tiles(grid), ranks);
    const Partition& candidate = views.front();
    if (tile_size_ > 0 || candidate.imbalance() < kWellBalanced || candidate.cut().tiles < kManyTiles ||
        size == Footprint::kSquare)
      return views;
  }
}

double Planner::sample_bytes() const {
  const int edge =
      shape_.preset == Preset::robust ? Survey::light_edge(footprint_.valid_pixels()) : BlockSampler::kEdge;
  return 4.0 * shape_.bands * edge * block_slot(Survey::sample_blocks(shape_.bands), edge).y;
}

double Planner::computing_seconds(const Sizing& sizing) const {
  const auto pixels = static_cast<double>(footprint_.valid_pixels());
  const int cores = sizing.nodes * node_.ranks * node_.threads;
  if (run_.study) return run_.study->pixel_seconds * pixels / cores;
  const double of_pixel = trial_.read_seconds + trial_.sweep_seconds + trial_.write_seconds +
                          trial_.evidence_seconds * (1 + kInputShare * shape_.other_inputs) +
                          kLayingSeconds * shape_.other_inputs;
  const double posterior =
      trial_.posterior_seconds *
      ratio(posterior_pixels(footprint_.valid_pixels(), shape_.bands, trial_.full_posterior), 1);
  const double district =
      std::min(pixels, std::pow(DistrictGrid(footprint_.grid().extent()).tiles().tile_size(), 2));
  // Districts differ in cost by about as much as they cost, and all wait for the core that has had the worst.
  const double each = divide_up(sizing.districts, cores);
  const double searched = cores == 1 || each == 0 ? pixels / cores : district * (each + std::sqrt(each));
  return (pixels * of_pixel + posterior) / cores * (1 + sizing.imbalance) + searched * trial_.search_seconds +
         kStragglerSeconds * std::log2(sizing.nodes * node_.ranks);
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
  const double image_bytes = shape_.bands * trial_.value_bytes;
  const double sent_bytes =
      ranks > 1 ? 2 * sample_bytes() + 1.0 * trial_.sweeps * static_cast<double>(sizing.halo_bytes) : 0;
  const double disk_bytes = spilled_passes(trial_.sweeps) * static_cast<double>(sizing.spilled_bytes) * node_.ranks;
  // The maps' blocks are logged, read and written again. The job keeps the decoded image, the evidence and c.
  const double shared_bytes = pixels * (2 * image_bytes + shape_.contents.pixel_bytes() + 3 * trial_.written_bytes);
  const double unshared = run_.study
                              ? run_.study->fixed_seconds
                              : run_.opening_seconds + kOnceSeconds + (run_.has_labels ? kLabelFitSeconds : 0);
  Forecast time{.start = kLaunchSeconds * doublings + unshared,
                .computing = computing_seconds(sizing),
                .network = kMessageSeconds * doublings * (kCollectives + (kColours + 1) * trial_.sweeps) +
                           node_.ranks * sent_bytes / (1e9 * node_.network_gigabytes),
                .file_system = ranks * kOpensOfRank / kOpensASecond +
                               shared_bytes / (1e9 * std::min(node_.file_system_gigabytes,
                                                              sizing.nodes * node_.network_gigabytes)),
                .scratch = disk_bytes / (1e9 * node_.disk_gigabytes),
                .unshared = unshared};
  if (!run_.study) return time;
  const double growth = run_.study->doubling_seconds * std::max(0.0, std::log2(ranks / run_.study->ranks));
  if (run_.study->is_bound) {
    time.computing += growth;
    return time;
  }
  // A timed study has waited for its network and its files already. More nodes may yet outrun the file system.
  time.network = growth;
  time.file_system = std::max(0.0, time.file_system - time.computing);
  return time;
}

void Planner::count_bytes(Sizing& sizing, std::int64_t spilled, std::int64_t halos) const {
  const auto pixels = static_cast<double>(footprint_.valid_pixels());
  const int ranks = sizing.nodes * node_.ranks;
  // The maps are logged, read and written again. Each other input is laid once, and read in several passes.
  double read =
      trial_.read_bytes + trial_.sample_bytes_read / pixels + trial_.written_bytes + 12.0 * shape_.other_inputs;
  double written = shape_.bands * trial_.value_bytes + 2 * trial_.written_bytes + 3.0 * shape_.other_inputs;
  if (run_.study) std::tie(read, written) = std::pair(run_.study->read_bytes, run_.study->written_bytes);
  if (run_.keeps_stages) written += shape_.contents.pixel_bytes() + shape_.note_bytes;
  const double moved = spilled_passes(trial_.sweeps) * static_cast<double>(spilled);
  sizing.bytes_read = std::llround(pixels * read + moved * 2 / 3);
  sizing.bytes_written = std::llround(pixels * written + moved / 3);
  sizing.bytes_sent = ranks > 1 ? std::llround(ranks * sample_bytes()) + trial_.sweeps * halos : 0;
}

Sizing Planner::size(int nodes) const {
  const std::vector<Partition> views = partition(nodes * node_.ranks);
  const Partition& shares = views.front();
  const TileGrid& grid = shares.grid();
  Sizing sizing{.nodes = nodes,
                .tile_size = grid.tile_size(),
                .tiles = static_cast<int>(shares.cut().tiles),
                .imbalance = shares.imbalance()};
  const std::int64_t pixel_bytes = std::int64_t{sizeof(Share)} * shape_.contents.classes;
  const DistrictGrid districts(grid.extent());
  std::int64_t halos = 0;
  for (const Partition& view : views) {
    std::int64_t sent = 0;
    for (const HaloLink& link : views.size() > 1 ? HaloPlan(view, 1).links : std::vector<HaloLink>()) {
      if (link.sends && link.peer != view.rank()) sent += link.region.area() * pixel_bytes;
    }
    halos += sent;
    sizing.districts += count(districts.begun(view));
    sizing.halo_bytes = std::max(sizing.halo_bytes, sent);
    const MemoryNeed need(view, shape_);
    const std::int64_t limit = node_.rank_cap > 0 ? usable_bytes(node_.rank_cap) : need.peak();
    sizing.rank_bytes = std::max({sizing.rank_bytes, need.least(), std::min(need.peak(), limit)});
    sizing.disk_bytes += need.spilled(limit);
    sizing.spilled_bytes = std::max(sizing.spilled_bytes, need.spilled(limit));
    sizing.scratch_bytes = std::max(sizing.scratch_bytes, need.scratch(limit));
    sizing.checkpoint_bytes += std::llround(view.pixels()) * pixel_bytes;
  }
  count_bytes(sizing, sizing.disk_bytes, halos);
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
  sizing.core_hours = sizing.seconds.total() * nodes * node_.ranks * node_.threads / 3600;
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
      std::max(bytes / (kUsableMemory * node_.memory_gigabytes * 1e9), computing_seconds({.nodes = 1}) / seconds);
  for (double nodes = std::max(1.0, std::ceil(least)); nodes * node_.ranks <= kMostRanks;
       nodes = std::ceil(1.1 * nodes)) {
    const Sizing sizing = size(static_cast<int>(nodes));
    if (sizing.fits && sizing.seconds.total() <= seconds) return sizing;
    if (sizing.tiles < nodes * node_.ranks) break;
  }
  return std::nullopt;
}

}  // namespace potters
