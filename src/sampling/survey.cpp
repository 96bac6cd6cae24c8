#include "sampling/survey.hpp"

#include <atomic>
#include <mutex>

#include "core/checksum.hpp"
#include "core/error.hpp"
#include "core/numbers.hpp"
#include "geo/tile_reader.hpp"
#include "kernel/tile.hpp"
#include "parallel/machine.hpp"
#include "parallel/threads.hpp"
#include "sampling/block_sample.hpp"

namespace potters {

Survey::Survey(const Communicator& comm, const PixelSource& source, const Partition& candidates, std::uint64_t seed,
               std::int64_t keep_bytes)
    : comm_(comm),
      source_(source),
      partition_(candidates.grid(), {}, comm.size()),
      kept_(count(candidates.tiles_of(comm.rank())), candidates.grid().tile_size(), source.bands(), keep_bytes) {
  const TileGrid& grid = candidates.grid();
  const std::vector<TileId>& mine = candidates.tiles_of(comm.rank());
  std::vector<WeightedTile> census(mine.size());
  BlockSampler sampler(sample_blocks(source.bands()), seed);
  std::mutex mutex;
  comm.agree([&] {
    read_tiles(source, grid, mine, 0, [&](int t, const Patch& patch) {
      census[t] = {mine[t], Tile::occupied_cells(patch)};
      if (census[t].work == 0) return;
      sampler.offer(patch.window, patch.valid);
      kept_.put(t, patch);
      const int valid = patch.valid_pixels();
      const std::lock_guard lock(mutex);
      valid_pixels_ += valid;
      if (kept_.has(t)) slots_[mine[t]] = t;
    });
  });

  valid_pixels_ = comm.total(valid_pixels_);
  if (valid_pixels_ == 0) throw bad_input("{}: has no pixel that is valid in every band", source.name());
  partition_ = Partition(grid, comm.gather_all(census), comm.size());
  const auto surveyor = [&](const Window& block) {
    return std::max(0, candidates.owner(grid.tile_at(block.x, block.y)));
  };
  sample_ = gather_blocks(comm, sampler.choose(comm), source.bands(), surveyor,
                          [&](const Window& w) { return read_block(w); });
}

Patch Survey::read_block(const Window& block) const {
  Patch patch(block, source_.bands());
  for (const TileId tile : partition_.grid().tiles_in(block)) {
    if (partition_.owner(tile) == Partition::kNoRank) continue;
    if (!slots_.contains(tile)) return source_.read(block);
    kept_.paste_into(patch, slots_.at(tile));
  }
  return patch;
}

std::uint64_t Survey::deliver(const std::function<void(int, const Patch&)>& visit) {
  const std::vector<TileId>& mine = partition_.tiles_of(comm_.rank());
  std::vector<int> kept;
  std::vector<int> unread;
  std::vector<TileId> unread_ids;
  for (int t = 0; t < count(mine); ++t) {
    (slots_.contains(mine[t]) ? kept : unread).push_back(t);
    if (!slots_.contains(mine[t])) unread_ids.push_back(mine[t]);
  }

  std::atomic<std::uint64_t> checksum = 0;
  const auto pass_on = [&](int t, const Patch& patch) {
    checksum ^= Checksum().add(std::vector{mine[t]}).add(patch.valid).add(patch.values).value();
    visit(t, patch);
  };
  comm_.agree([&] {
    // In slices, so that the kept tiles and what is made of them are never both in memory.
    const int slice = std::max(4 * thread_count(), divide_up(count(kept), 32));
    for (int first = 0; first < count(kept); first += slice) {
      kept_.release_before(slots_.at(mine[kept[first]]));
      parallel_for(std::min(slice, count(kept) - first), [&](int i) {
        const int t = kept[first + i];
        Patch patch(partition_.grid().window(mine[t]), source_.bands());
        kept_.paste_into(patch, slots_.at(mine[t]));
        pass_on(t, patch);
      });
    }
    kept_.release_before(std::numeric_limits<int>::max());
    slots_.clear();
    read_tiles(source_, partition_.grid(), unread_ids, 0,
               [&](int i, const Patch& patch) { pass_on(unread[i], patch); });
    source_.close();
    release_free_memory();
  });

  std::uint64_t whole = 0;
  for (const std::uint64_t part : comm_.gather_all(std::vector{checksum.load()})) whole ^= part;
  return whole;
}

}  // namespace potters
