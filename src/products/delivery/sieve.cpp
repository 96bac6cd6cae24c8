#include "products/delivery/sieve.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "base/core/numbers.hpp"
#include "products/delivery/patch_graph.hpp"

namespace potters {
namespace {

/// The classes of a window's pixels, as far as the map within `seen` decides them.
std::vector<int> sieve_within(const RunFolder& run, const RunProbabilities& probabilities, const Window& seen,
                              const Window& window, int least) {
  const int classes = count(run.legend());
  PatchGraph graph(seen, run.places(run.classes().read(seen)), classes, least);
  const TileGrid& grid = run.tiles().grid();
  std::vector<float> of_pixel(classes);
  for (const TileId tile : grid.tiles_in(seen)) {
    const Window part = grid.window(tile).intersection(seen);
    std::vector<int> in_part;
    std::vector<std::int64_t> in_seen;
    for_each_pixel(part, [&](int x, int y) {
      if (!graph.is_small(seen.index(x, y))) return;
      in_part.push_back(static_cast<int>(part.index(x, y)));
      in_seen.push_back(seen.index(x, y));
    });
    const Patch row = in_part.empty() ? Patch() : probabilities.gather(part, in_part);
    const Patch allowed =
        in_part.empty() || !probabilities.allowed() ? Patch() : probabilities.allowed()->read(part);
    for (int i = 0; i < count(in_part); ++i) {
      for (int k = 0; k < allowed.bands; ++k) {
        if (allowed.band(k)[in_part[i]] == 0) graph.rule_out(in_seen[i], k);
      }
      row.get(i, of_pixel);
      graph.add_probabilities(in_seen[i], of_pixel);
    }
  }
  graph.merge();
  std::vector<int> decided;
  for_each_pixel(window, [&](int x, int y) { decided.push_back(graph.class_at(seen.index(x, y))); });
  return decided;
}

}  // namespace

int SievedClasses::first_margin() const { return 16 + 2 * static_cast<int>(std::sqrt(least_)); }

Window SievedClasses::block() const {
  const auto edge = static_cast<int>(std::clamp(std::bit_ceil<unsigned>(8 * first_margin()), 512U, 2048U));
  return {0, 0, edge, edge};
}

Patch SievedClasses::read(const Window& window) const {
  Patch patch(window, 1);
  // The margin grows until nothing beyond it matters: at the latest, when it takes in the whole map.
  Window open = window;
  for (int margin = first_margin(); !open.empty(); margin *= 2) {
    const Window asked = std::exchange(open, {});
    const std::vector<int> decided =
        sieve_within(run_, probabilities_, asked.grown(margin).intersection(extent().grown(1)), asked, least_);
    for_each_pixel(asked, [&](int x, int y) {
      const int k = decided[asked.index(x, y)];
      if (k == PatchGraph::kUndecided && patch.valid[window.index(x, y)] == 0) open = open.hull({x, y, 1, 1});
      if (k < 0) return;
      patch.valid[window.index(x, y)] = 1;
      patch.values[window.index(x, y)] = static_cast<float>(k);
    });
  }
  return patch;
}

Patch sieved_ranks(const RunProbabilities& probabilities, const Patch& sieved) {
  const Window& window = sieved.window;
  const std::span<const float> decided = sieved.band(0);
  Patch ranks = probabilities.ranks(window);
  const std::span<float> best = ranks.band(kBestClass);
  std::vector<int> changed;
  for (int p = 0; p < ranks.pixels(); ++p) {
    if (ranks.valid[p] != 0 && decided[p] != best[p]) changed.push_back(p);
  }
  const Patch row = changed.empty() ? Patch() : probabilities.gather(window, changed);
  for (int i = 0; i < count(changed); ++i) {
    const int p = changed[i];
    ranks.band(kSecondClass)[p] = std::exchange(best[p], decided[p]);
    ranks.band(kBestProbability)[p] = row.band(static_cast<int>(decided[p]))[i];
  }
  return ranks;
}

}  // namespace potters
