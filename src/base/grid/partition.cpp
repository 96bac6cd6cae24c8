#include "base/grid/partition.hpp"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/core/numbers.hpp"

namespace potters {
namespace {

constexpr int kLeastTilesInRun = 256;
constexpr int kMostRunsOfRank = 8;

void sort_along_curve(const TileGrid& grid, std::vector<WeightedTile>& tiles) {
  std::vector<std::pair<std::uint64_t, WeightedTile>> keyed;
  keyed.reserve(tiles.size());
  for (const WeightedTile& tile : tiles) keyed.emplace_back(grid.curve_position(tile.id), tile);
  std::ranges::sort(keyed, {}, [](const auto& entry) { return entry.first; });
  std::ranges::transform(keyed, tiles.begin(), [](const auto& entry) { return entry.second; });
}

}  // namespace

Partition::Partition(const TileGrid& grid, std::vector<WeightedTile> tiles, int ranks, Order order)
    : grid_(grid), tiles_(std::move(tiles)), held_(ranks), work_(ranks) {
  std::erase_if(tiles_, [](const WeightedTile& tile) { return tile.work <= 0; });
  if (order == Order::curve) sort_along_curve(grid_, tiles_);
  if (order == Order::rows) std::ranges::sort(tiles_, {}, &WeightedTile::id);

  std::int64_t total = 0;
  for (const WeightedTile& tile : tiles_) total += tile.work;
  const int runs =
      ranks * std::clamp(count(tiles_) / ranks / kLeastTilesInRun, 1, order == Order::curve ? kMostRunsOfRank : 1);

  // A tile belongs to the run that holds the midpoint of its work.
  std::int64_t before = 0;
  owners_.reserve(tiles_.size());
  for (const WeightedTile& tile : tiles_) {
    const int rank = static_cast<int>((2 * before + tile.work) * runs / (2 * total) % ranks);
    owners_[tile.id] = rank;
    assert(rank >= 0 && rank < ranks);
    held_[rank].push_back(tile.id);
    work_[rank] += tile.work;
    before += tile.work;
  }
}

std::vector<Window> Partition::windows_of(int rank) const {
  std::vector<Window> windows;
  for (const TileId tile : held_[rank]) windows.push_back(grid_.window(tile));
  return windows;
}

double Partition::pixels_of(int rank) const {
  std::int64_t pixels = 0;
  for (const TileId tile : held_[rank]) pixels += grid_.window(tile).area();
  return static_cast<double>(pixels);
}

int Partition::owner(TileId tile) const {
  const auto found = owners_.find(tile);
  return found == owners_.end() ? kNoRank : found->second;
}

int Partition::holder(const Window& window) const {
  for (const TileId tile : grid_.tiles_in(window)) {
    if (const int rank = owner(tile); rank != kNoRank) return rank;
  }
  return 0;
}

double Partition::imbalance() const {
  if (tiles_.empty()) return 0;
  return ratio(std::ranges::max(work_) * ranks(), std::reduce(work_.begin(), work_.end())) - 1;
}

}  // namespace potters
