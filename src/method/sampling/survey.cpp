#include "method/sampling/survey.hpp"

#include <algorithm>
#include <mutex>
#include <set>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/threads.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/kernel/tile.hpp"
#include "method/sampling/block_sample.hpp"

namespace potters {

int Survey::sample_blocks(int bands) { return std::clamp(12 * 1024 / bands, 32, 1024); }

Survey::Survey(const Communicator& comm, const PixelSource& source, const Partition& candidates, std::uint64_t seed,
               const ScratchSpace& scratch)
    : comm_(comm), source_(source), partition_(candidates.grid(), {}, comm.size()), gaps_(source.bands()) {
  constexpr std::int64_t kMostInMemory = 64 << 20;
  const TileGrid& grid = candidates.grid();
  const std::vector<TileId>& mine = candidates.tiles_of(comm.rank());
  const std::int64_t most_bytes =
      std::int64_t{4} * (source.bands() + 1) * count(mine) * grid.tile_size() * grid.tile_size();
  if (most_bytes <= kMostInMemory / 2) {
    spool_.emplace(fs::path(), kMostInMemory);
  } else if (scratch.free_bytes > 0 && !source.in_memory()) {
    // Half of what is left is for the outputs.
    spool_.emplace(scratch.folder, scratch.free_bytes / 2);
  }
  std::vector<WeightedTile> census(mine.size());
  BlockSampler sampler(sample_blocks(source.bands()), seed);
  std::mutex mutex;
  comm.agree([&] {
    read_tiles(source, grid, mine, 0, [&](int t, const Patch& patch) {
      census[t] = {mine[t], Tile::occupied_cells(patch)};
      if (census[t].work == 0) return;
      sampler.offer(patch.window, patch.valid);
      if (spool_) spool_->put(mine[t], patch);
      const int valid = patch.valid_pixels();
      const std::vector<std::int64_t> gaps = patch.gaps();
      const std::uint64_t checksum =
          Checksum().add(std::vector{mine[t]}).add(patch.valid).add(patch.values).value();
      const std::lock_guard lock(mutex);
      valid_pixels_ += valid;
      checksum_ ^= checksum;
      std::ranges::transform(gaps_, gaps, gaps_.begin(), std::plus{});
    });
  });

  valid_pixels_ = comm.total(valid_pixels_);
  if (valid_pixels_ == 0) throw Error(Status::bad_input, source.explain_emptiness());
  comm.sum(gaps_);
  for (const std::uint64_t part : comm.gather_all(std::vector{std::exchange(checksum_, 0)})) checksum_ ^= part;
  partition_ = Partition(grid, comm.gather_all(census), comm.size());
  keep_own_tiles();
  const auto holder = [&](const Window& block) {
    return std::max(0, partition_.owner(grid.tile_at(block.x, block.y)));
  };
  sample_ =
      gather_blocks(comm, sampler.choose(comm), source.bands(), holder, [&](const Window& w) { return read(w); });
  source.close();
  release_free_memory();
}

void Survey::keep_own_tiles() {
  const TileGrid& grid = partition_.grid();
  std::set<TileId> lacking;
  for (const TileId own : partition_.tiles_of(comm_.rank())) {
    for (const TileId tile : grid.tiles_in(grid.window(own).grown(Spool::kStripWidth))) {
      if (spool_ && comm_.size() > 1 && partition_.owner(tile) != Partition::kNoRank && !spool_->has(tile))
        lacking.insert(tile);
    }
  }
  const std::vector<TileId> tiles(lacking.begin(), lacking.end());
  comm_.agree([&] {
    read_tiles(source_, grid, tiles, 0, [&](int t, const Patch& patch) { spool_->put(tiles[t], patch); });
  });
}

std::optional<std::vector<TileId>> Survey::spooled_tiles(const Window& window) const {
  std::vector<TileId> tiles = partition_.grid().tiles_in(window);
  std::erase_if(tiles, [&](TileId tile) { return partition_.owner(tile) == Partition::kNoRank; });
  if (!std::ranges::all_of(tiles, [&](TileId tile) { return spool_ && spool_->has(tile); })) return std::nullopt;
  return tiles;
}

Patch Survey::read(const Window& window) const {
  const auto tiles = spooled_tiles(window);
  if (!tiles) return source_.read(window);
  std::int64_t covered = 0;
  for (const TileId tile : *tiles) covered += partition_.grid().window(tile).intersection(window).area();
  Patch patch = covered == window.area() ? Patch::unset(window, bands()) : Patch(window, bands());
  for (const TileId tile : *tiles) spool_->paste_into(patch, tile);
  return patch;
}

Patch Survey::gather(const Window& window, std::span<const int> places) const {
  if (!spooled_tiles(window)) return source_.gather(window, places);
  std::vector<std::vector<int>> by_row(window.height);
  for (int i = 0; i < count(places); ++i) by_row[places[i] / window.width].push_back(i);
  Patch pixels({0, 0, count(places), 1}, bands());
  // In runs of neighbouring rows.
  for (int first = 0, last = 0; first < window.height; first = ++last) {
    std::vector<int> from;
    std::vector<int> to;
    for (; last < window.height && !by_row[last].empty(); ++last)
      to.insert(to.end(), by_row[last].begin(), by_row[last].end());
    for (const int i : to) from.push_back(places[i] - first * window.width);
    if (!to.empty())
      pixels.scatter(to, read({window.x, window.y + first, window.width, last - first}).gather(from));
  }
  return pixels;
}

bool Survey::reads_again() const {
  return !std::ranges::all_of(partition_.tiles_of(comm_.rank()),
                              [&](TileId tile) { return spool_ && spool_->has(tile); });
}

void Survey::for_each_tile(int margin, const std::function<void(int, Patch)>& visit) const {
  const std::vector<TileId>& mine = partition_.tiles_of(comm_.rank());
  comm_.agree([&] {
    parallel_for(count(mine), [&](int t) { visit(t, read(partition_.grid().window(mine[t]).grown(margin))); });
  });
}

}  // namespace potters
