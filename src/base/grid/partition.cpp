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

Partition::Partition(const TileGrid& grid, std::vector<WeightedTile> tiles, int ranks)
    : grid_(grid), tiles_(std::move(tiles)), held_(ranks), work_(ranks) {
  std::erase_if(tiles_, [](const WeightedTile& tile) { return tile.work <= 0; });
  sort_along_curve(grid_, tiles_);

  std::int64_t total = 0;
  for (const WeightedTile& tile : tiles_) total += tile.work;
  const int runs = ranks * std::clamp(count(tiles_) / ranks / kLeastTilesInRun, 1, kMostRunsOfRank);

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

int Partition::owner(TileId tile) const {
  const auto found = owners_.find(tile);
  return found == owners_.end() ? kNoRank : found->second;
}

double Partition::imbalance() const {
  if (tiles_.empty()) return 0;
  return ratio(std::ranges::max(work_) * ranks(), std::reduce(work_.begin(), work_.end())) - 1;
}

}  // namespace potters
