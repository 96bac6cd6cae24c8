#include "products/assessment/sample_units.hpp"

#include <algorithm>
#include <mutex>

#include "base/core/disjoint_sets.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"

namespace potters {

namespace {

/// More units than this are dealt at random into groups, which bounds the tables. The groups are as independent as
/// the units, so the variance stays unbiased.
constexpr int kMostUnits = 2048;
constexpr int kUnitGroups = 512;
/// With more truth than this along the tiles' edges, a patch ends at its tile.
constexpr int kMostStretchesOnEdges = 200'000;

int unit_number(std::int64_t name, bool is_grouped) {
  std::uint64_t mixed = static_cast<std::uint64_t>(name) + 1;
  for (int round = 0; round < 2; ++round) mixed = (mixed ^ mixed >> 31) * 0x9e3779b97f4a7c15ULL;
  return 1 + static_cast<int>(mixed >> 34) % (is_grouped ? kUnitGroups : 1 << 30);
}

}  // namespace

SampleUnits::SampleUnits(const Communicator& comm, const Labels& truth, const SampleKind& kind,
                         const Partition& tiles, const Raster* labelled)
    : truth_(truth), kind_(kind), extent_(tiles.grid().extent()), labelled_(labelled) {
  std::vector<Stretch> on_edges;
  std::int64_t patches = 0;
  std::mutex mutex;
  comm.agree([&] {
    parallel_for(count(tiles.own()), [&](int t) {
      const Window tile = tiles.window(t);
      const std::vector<Stretch> stretches = stretches_in(tile);
      const std::lock_guard lock(mutex);
      for (const Stretch& own : stretches) {
        patches += own.patch == extent_.index(own.from, own.y) ? 1 : 0;
        const bool on_edge =
            own.y == tile.y || own.y + 1 == tile.bottom() || own.from == tile.x || own.to == tile.right();
        if (on_edge && count(on_edges) <= kMostStretchesOnEdges) on_edges.push_back(own);
      }
    });
  });
  if (comm.total(count(on_edges)) <= kMostStretchesOnEdges) {
    std::vector<Stretch> all = comm.gather_all(on_edges);
    std::ranges::sort(all, {}, [](const Stretch& own) { return std::pair(own.y, own.from); });
    const std::vector<Stretch> apart = all;
    join(all);
    for (int i = 0; i < count(all); ++i) {
      if (all[i].patch != apart[i].patch) joined_[apart[i].patch] = all[i].patch;
    }
  }
  const std::int64_t clusters = kind.clusters + comm.total(patches) - std::ssize(joined_);
  kind_.grouped = clusters > kMostUnits ? clusters : 0;
}

bool SampleUnits::seeks_patches() const {
  return kind_.has_polygons || kind_.has_lines || !(kind_.is_drawn || kind_.has_weights || kind_.clusters > 0);
}

std::vector<SampleUnits::Stretch> SampleUnits::stretches_in(const Window& tile) const {
  if (!seeks_patches() || !truth_.may_cover(tile)) return {};
  const Window around = tile.grown(1).intersection(extent_);
  const std::vector<int> truths = truth_.read(around);
  const auto has_truth = [&](int x, int y) {
    return around.contains(x, y) && truths[around.index(x, y)] != kUnlabelled;
  };
  const auto is_joinable = [&](int x, int y) {
    if (truths[around.index(x, y)] == kUnlabelled) return false;
    const auto in_block = [&](int i, int j) {
      return has_truth(x + i, y) && has_truth(x, y + j) && has_truth(x + i, y + j);
    };
    return kind_.has_polygons || kind_.has_lines || in_block(1, 1) || in_block(-1, 1) || in_block(1, -1) ||
           in_block(-1, -1);
  };
  std::vector<Stretch> stretches;
  for_each_pixel(tile, [&](int x, int y) {
    if (!is_joinable(x, y)) return;
    if (stretches.empty() || stretches.back().y != y || stretches.back().to != x)
      stretches.push_back({y, x, x, extent_.index(x, y)});
    ++stretches.back().to;
  });
  join(stretches);
  return stretches;
}

void SampleUnits::join(std::vector<Stretch>& stretches) const {
  const int reach = kind_.has_lines ? 1 : 0;  // A line is burnt from corner to corner.
  DisjointSets sets;
  const auto unite = [&](int a, int b) { sets.join(sets.find(a), sets.find(b)); };
  std::unordered_map<std::int64_t, int> first_of_patch;
  for (int i = 0, above = 0; i < count(stretches); ++i) {
    const Stretch& own = stretches[i];
    sets.add();
    unite(first_of_patch.try_emplace(own.patch, i).first->second, i);
    if (i > 0 && stretches[i - 1].y == own.y && stretches[i - 1].to == own.from) unite(i - 1, i);
    while (std::pair(stretches[above].y, stretches[above].to + reach) <= std::pair(own.y - 1, own.from)) ++above;
    for (int j = above; stretches[j].y < own.y && stretches[j].from < own.to + reach; ++j) unite(j, i);
  }
  for (int i = 0; i < count(stretches); ++i) {
    std::int64_t& least = stretches[sets.find(i)].patch;
    least = std::min(least, stretches[i].patch);
  }
  for (int i = 0; i < count(stretches); ++i) stretches[i].patch = stretches[sets.find(i)].patch;
}

std::vector<Standing> SampleUnits::standings(const Window& tile, const std::vector<int>& truths) const {
  std::vector<Standing> standings(tile.area());
  if (labelled_ != nullptr) {
    const Patch labelled = labelled_->read(tile);
    for (int p = 0; p < labelled.pixels(); ++p) standings[p].labelled = labelled.valid[p] != 0;
  }
  if (!truth_.may_cover(tile)) return standings;
  for (const Stretch& own : stretches_in(tile)) {
    const auto earlier = joined_.find(own.patch);
    const int unit = unit_number(earlier == joined_.end() ? own.patch : earlier->second, kind_.grouped > 0);
    for (int x = own.from; x < own.to; ++x) standings[tile.index(x, own.y)].unit = unit;
  }
  const std::vector<Draw> draws = truth_.read_draws(tile);
  for (int p = 0; p < count(draws); ++p) {
    if (truths[p] == kUnlabelled) continue;
    Standing& own = standings[p];
    if (draws[p].cluster != 0) own.unit = unit_number(-draws[p].cluster, kind_.grouped > 0);
    if (kind_.has_weights && draws[p].weight > 0) own.weight = draws[p].weight;
    own.stratum = draws[p].stratum;
    own.fitted = own.labelled && !draws[p].on_labelled_land;
  }
  return standings;
}

}  // namespace potters
