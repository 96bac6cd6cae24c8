#include "base/parallel/partitioning.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"

namespace potters {
namespace {

struct PlacedTile {
  std::uint64_t place = 0;
  WeightedTile tile;
};

/// The places of a random few of all ranks' tiles, in ascending order.
std::vector<std::uint64_t> draw_splitters(const Communicator& comm, const std::vector<PlacedTile>& tiles) {
  constexpr int kMostSplitters = 1024;
  struct Drawn {
    double priority = 0;
    std::uint64_t place = 0;
  };
  std::vector<Drawn> drawn;
  for (const PlacedTile& own : tiles) drawn.push_back({Random(own.place, Purpose::sample).uniform(), own.place});
  const auto least = [](std::vector<Drawn> rows) {
    std::ranges::sort(rows, {}, &Drawn::priority);
    rows.resize(std::min(count(rows), int{kMostSplitters}));
    return rows;
  };
  std::vector<std::uint64_t> splitters;
  for (const Drawn& own : comm.merge_all(std::move(drawn), least)) splitters.push_back(own.place);
  std::ranges::sort(splitters);
  return splitters;
}

/// Leaves each rank a stretch of the distinct tiles in their order, after that of the rank before it.
std::vector<PlacedTile> sort_over_ranks(const Communicator& comm, std::vector<PlacedTile> tiles) {
  const std::vector<std::uint64_t> splitters = draw_splitters(comm, tiles);
  Post<PlacedTile> post;
  for (const PlacedTile& own : tiles) {
    const std::int64_t bucket = std::ranges::lower_bound(splitters, own.place) - splitters.begin();
    post[static_cast<int>(bucket * comm.size() / (std::ssize(splitters) + 1))].push_back(own);
  }
  tiles = deliver(comm, std::move(post));
  std::ranges::sort(tiles, {}, &PlacedTile::place);
  const auto same = [](const PlacedTile& a, const PlacedTile& b) { return a.place == b.place; };
  tiles.erase(std::unique(tiles.begin(), tiles.end(), same), tiles.end());
  return tiles;
}

}  // namespace

Partition share_tiles(const Communicator& comm, const TileGrid& grid, std::vector<WeightedTile> found,
                      TileOrder order) {
  if (comm.size() == 1) return Partition::split(grid, std::move(found), 1, order).front();
  std::vector<PlacedTile> sorted;
  for (const WeightedTile& tile : found) {
    if (tile.work > 0) sorted.push_back({place_in_order(grid, tile.id, order), tile});
  }
  sorted = sort_over_ranks(comm, std::move(sorted));

  std::int64_t before = 0;
  for (const PlacedTile& own : sorted) before += own.tile.work;
  std::array totals{std::ssize(sorted), before};
  comm.sum(totals);
  comm.sum_before({&before, 1});
  const Cut cut{comm.size(), order, totals[0], totals[1]};
  Post<Partition::OwnTile> post;
  for (const auto& [place, tile] : sorted) {
    const int run = cut.run_of(std::exchange(before, before + tile.work), tile.work);
    post[run % comm.size()].push_back({tile.id, tile.work, run / comm.size()});
  }
  const std::vector<Partition::OwnTile> own = deliver(comm, std::move(post));

  std::vector<TileId> ids;
  std::vector<Window> near;
  double work = 0;
  for (const Partition::OwnTile& tile : own) {
    ids.push_back(tile.id);
    near.push_back(grid.window(tile.id).grown(Partition::kReach));
    work += static_cast<double>(tile.work);
  }
  auto owners = std::make_shared<Partition::Owners>(TileDirectory(comm, grid, ids).owners_in(near));
  return {grid, cut, comm.rank(), own, std::move(owners), static_cast<std::int64_t>(comm.largest(work))};
}

std::vector<std::int64_t> amounts_before(const Communicator& comm, const Partition& partition,
                                         std::span<const std::int64_t> amounts) {
  const std::vector<std::uint8_t>& turns = partition.turns();
  assert(amounts.size() == turns.size());
  std::array<std::int64_t, Cut::kMostTurns> next{};
  for (int t = 0; t < count(turns); ++t) next[turns[t]] += amounts[t];
  auto of_turns = next;
  comm.sum(of_turns);
  comm.sum_before(next);
  for (int turn = 1; turn < Cut::kMostTurns; ++turn) {
    next[turn] += of_turns[turn - 1];
    of_turns[turn] += of_turns[turn - 1];
  }
  std::vector<std::int64_t> before;
  for (int t = 0; t < count(turns); ++t)
    before.push_back(std::exchange(next[turns[t]], next[turns[t]] + amounts[t]));
  return before;
}

TileDirectory::TileDirectory(const Communicator& comm, const TileGrid& grid, const std::vector<TileId>& own)
    : comm_(comm),
      squares_(grid.extent().width, grid.extent().height,
               divide_up(Partition::kReach, grid.tile_size()) * grid.tile_size()) {
  for (const TileId tile : own) {
    const Window window = grid.window(tile);
    kept_[squares_.tile_at(window.x, window.y)].push_back({tile, comm.rank()});
  }
  kept_ = send_to_keepers(comm, std::move(kept_));
}

Partition::Owners TileDirectory::owners_in(std::span<const Window> windows) const {
  std::set<Key> wanted;
  for (const Window& window : windows)
    std::ranges::copy(squares_.tiles_in(window), std::inserter(wanted, wanted.end()));
  Partition::Owners owners;
  for (const auto& [square, tiles] : Subscription(comm_, std::move(wanted)).fetch(kept_)) {
    for (const auto& [tile, rank] : tiles) owners[tile] = static_cast<int>(rank);
  }
  return owners;
}

}  // namespace potters
