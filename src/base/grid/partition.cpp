#include "base/grid/partition.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "base/core/numbers.hpp"

namespace potters {

std::uint64_t place_in_order(const TileGrid& grid, TileId tile, TileOrder order) {
  return order == TileOrder::curve ? grid.curve_position(tile) : tile;
}

int Cut::run_of(std::int64_t before, std::int64_t own) const {
  constexpr int kLeastTilesInRun = 256;
  assert(own > 0 && before + own <= work);
  const std::int64_t turns =
      std::clamp<std::int64_t>(tiles / ranks / kLeastTilesInRun, 1, order == TileOrder::curve ? kMostTurns : 1);
  return static_cast<int>((2 * before + own) * turns * ranks / (2 * work));
}

Partition::Partition(const TileGrid& grid, const Cut& cut, int rank, const std::vector<OwnTile>& own,
                     std::shared_ptr<const Owners> owners, std::int64_t most_work)
    : grid_(grid), cut_(cut), rank_(rank), owners_(std::move(owners)), most_work_(most_work) {
  for (const OwnTile& tile : own) {
    own_.push_back(tile.id);
    turns_.push_back(static_cast<std::uint8_t>(tile.turn));
  }
}

std::vector<Partition> Partition::split(const TileGrid& grid, std::vector<WeightedTile> tiles, int ranks,
                                        TileOrder order) {
  Cut cut{ranks, order};
  std::vector<std::pair<std::uint64_t, WeightedTile>> ordered;
  for (const WeightedTile& tile : std::exchange(tiles, {})) {
    if (tile.work <= 0) continue;
    ordered.emplace_back(place_in_order(grid, tile.id, order), tile);
    ++cut.tiles;
    cut.work += tile.work;
  }
  std::ranges::sort(ordered, {}, [](const auto& entry) { return entry.first; });

  const auto owners = std::make_shared<Owners>(ordered.size());
  std::vector<std::vector<OwnTile>> held(ranks);
  std::vector<std::int64_t> work(ranks);
  for (std::int64_t before = 0; const auto& [place, tile] : ordered) {
    const int run = cut.run_of(std::exchange(before, before + tile.work), tile.work);
    const int rank = (*owners)[tile.id] = run % ranks;
    held[rank].push_back({tile.id, tile.work, run / ranks});
    work[rank] += tile.work;
  }
  const std::int64_t most_work = std::ranges::max(work);
  std::vector<Partition> views;
  for (int rank = 0; rank < ranks; ++rank) views.emplace_back(grid, cut, rank, held[rank], owners, most_work);
  return views;
}

std::vector<Window> Partition::windows() const {
  std::vector<Window> windows;
  for (const TileId tile : own_) windows.push_back(grid_.window(tile));
  return windows;
}

double Partition::pixels() const {
  std::int64_t pixels = 0;
  for (const TileId tile : own_) pixels += grid_.window(tile).area();
  return static_cast<double>(pixels);
}

int Partition::owner(TileId tile) const {
  const auto found = owners_->find(tile);
  return found == owners_->end() ? kNoRank : found->second;
}

bool Partition::holds(const Window& window) const {
  assert(window.width <= kReach && window.height <= kReach);
  for (const TileId tile : grid_.tiles_in(window)) {
    if (const int rank = owner(tile); rank != kNoRank) return rank == rank_;
  }
  return false;
}

double Partition::imbalance() const { return cut_.tiles == 0 ? 0 : ratio(most_work_ * cut_.ranks, cut_.work) - 1; }

}  // namespace potters
