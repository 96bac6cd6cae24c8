#include "products/delivery/outlines.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <unordered_map>

#include "base/core/bytes.hpp"
#include "base/core/disjoint_sets.hpp"
#include "base/parallel/partitioning.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/threads.hpp"
#include "geo/gdal/ground.hpp"
#include "products/delivery/tile_outlines.hpp"

namespace potters {
namespace {

using Ring = std::vector<Corner>;

/// A patch, or a fragment of one, whose chains are yet to be joined.
struct LoosePatch {
  PatchFigures figures;
  std::map<std::int64_t, std::pair<std::int64_t, Ring>>
      chains;  ///< By their first edge: the next, and the corners.
};

/// Adds a simple ring without its straight corners. The one that runs clockwise is the outline, and goes first.
void add_ring(std::span<const Corner> corners, std::vector<Ring>& rings) {
  Ring ring;
  std::int64_t area = 0;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const Corner& before = corners[(i + corners.size() - 1) % corners.size()];
    const Corner& after = corners[(i + 1) % corners.size()];
    if (before.x != after.x && before.y != after.y) ring.push_back(corners[i]);
    area += std::int64_t{corners[i].x} * (after.y - corners[i].y);
  }
  rings.push_back(std::move(ring));
  if (area > 0) std::swap(rings.front(), rings.back());
}

/// Where a patch touches itself at a corner, its outline passes twice. A valid polygon has two rings there.
void add_simple_rings(const Ring& cycle, std::vector<Ring>& rings) {
  const auto key = [](const Corner& corner) { return std::int64_t{corner.x} << 32 | corner.y; };
  std::unordered_map<std::int64_t, std::size_t> places;
  Ring path;
  for (const Corner& corner : cycle) {
    const auto [found, is_new] = places.try_emplace(key(corner), path.size());
    if (is_new) {
      path.push_back(corner);
      continue;
    }
    add_ring(std::span(path).subspan(found->second), rings);
    for (; path.back() != corner; path.pop_back()) places.erase(key(path.back()));
  }
  add_ring(path, rings);
}

TracedPatch with_rings(LoosePatch loose) {
  TracedPatch patch{loose.figures, {}};
  while (!loose.chains.empty()) {
    Ring cycle;
    for (auto chain = loose.chains.extract(loose.chains.begin()); chain;
         chain = loose.chains.extract(chain.mapped().first))
      cycle.insert(cycle.end(), chain.mapped().second.begin(), chain.mapped().second.end());
    add_simple_rings(cycle, patch.rings);
  }
  return patch;
}

/// Passes on the patches that lie within one tile, and holds the others until all tiles have come.
class PatchJoiner {
 public:
  explicit PatchJoiner(const std::function<void(const TracedPatch&)>& take) : take_(take) {}

  void add(const TileOutlines& tile) {
    std::vector<LoosePatch> fragments;
    for (const PatchFigures& figures : tile.fragments) fragments.push_back({figures, {}});
    auto corner = tile.corners.begin();
    for (const TileOutlines::Chain& chain : tile.chains) {
      fragments[chain.fragment].chains[chain.first_edge] = {chain.next_edge, Ring(corner, corner + chain.corners)};
      corner += chain.corners;
    }
    std::vector<int> held(fragments.size(), -1);
    for (const auto& [key, fragment] : tile.crossings) {
      if (held[fragment] < 0) {
        held[fragment] = sets_.add();
        held_.push_back(std::move(fragments[fragment]));
      }
      const auto [other, is_first] = waiting_.try_emplace(key, held[fragment]);
      if (is_first) continue;
      join(sets_.find(other->second), sets_.find(held[fragment]));
      waiting_.erase(other);
    }
    for (int f = 0; f < count(fragments); ++f) {
      if (held[f] < 0) take_(with_rings(std::move(fragments[f])));
    }
  }

  void finish() {
    for (int p = 0; p < count(held_); ++p) {
      if (sets_.find(p) == p) take_(with_rings(std::move(held_[p])));
    }
  }

 private:
  void join(int kept, int other) {
    if (kept == other) return;
    if (held_[kept].chains.size() < held_[other].chains.size()) std::swap(kept, other);
    sets_.join(kept, other);
    held_[kept].chains.merge(held_[other].chains);
    held_[kept].figures.pixels += held_[other].figures.pixels;
    held_[kept].figures.square_metres += held_[other].figures.square_metres;
    held_[kept].figures.confidence += held_[other].figures.confidence;
  }

  const std::function<void(const TracedPatch&)>& take_;
  std::vector<LoosePatch> held_;
  DisjointSets sets_;
  std::unordered_map<std::int64_t, int> waiting_;  ///< Crossings whose other tile is yet to come.
};

constexpr int kTilesOfRound = 16;  // For each rank.

/// This rank's tiles, in their order, when the ranks take kTilesOfRound in turn. Collective.
std::vector<TileId> tiles_in_turns(const Communicator& comm, const Partition& partition) {
  using NumberedTile = std::array<std::int64_t, 2>;
  const std::vector<TileId>& own = partition.own();
  const auto numbers = amounts_before(comm, partition, std::vector<std::int64_t>(own.size(), 1));
  Post<NumberedTile> post;
  for (int t = 0; t < count(own); ++t)
    post[static_cast<int>(numbers[t] / kTilesOfRound % comm.size())].push_back({numbers[t], own[t]});
  std::vector<NumberedTile> numbered = deliver(comm, std::move(post));
  std::ranges::sort(numbered);
  std::vector<TileId> tiles;
  for (const auto& [number, tile] : numbered) tiles.push_back(tile);
  return tiles;
}

}  // namespace

void trace_patches(const Communicator& comm, const RunFolder& run,
                   const std::function<void(const TracedPatch&)>& take) {
  std::optional<Raster> confidence;
  comm.agree([&] { confidence.emplace(run.open("confidence")); });
  const Ground ground(run.grid());
  const std::vector<TileId> tiles = tiles_in_turns(comm, run.tiles());
  const std::int64_t all = run.tiles().cut().tiles;
  PatchJoiner joiner(take);
  const Pass pass("polygons", all);
  for (int first = 0; std::int64_t{first} * comm.size() < all; first += kTilesOfRound) {
    std::vector<TileOutlines> traced(std::clamp(count(tiles) - first, 0, kTilesOfRound));
    comm.agree([&] {
      parallel_for(count(traced), [&](int t) {
        const Window tile = run.tiles().grid().window(tiles[first + t]);
        traced[t] = TileOutlines::trace(run.grid().extent(), tile, run.places(run.classes().read(tile.grown(1))),
                                        confidence->read(tile).values, ground.areas(tile));
      });
    });
    ByteWriter writer;
    for (const TileOutlines& tile : traced) writer(tile);
    comm.take_in_turn(writer.take(), [&](std::span<const std::byte> bytes) {
      for (ByteReader reader(bytes); !reader.is_done();) {
        TileOutlines tile;
        reader(tile);
        joiner.add(tile);
        pass.advance();
      }
    });
  }
  comm.on_root([&] { joiner.finish(); });
}

}  // namespace potters
