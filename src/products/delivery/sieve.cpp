#include "products/delivery/sieve.hpp"

#include <algorithm>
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
    for (int i = 0; i < count(in_part); ++i) {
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

Patch sieved_ranks(const RunFolder& run, const RunProbabilities& probabilities, const Window& window, int least) {
  // The margin grows until nothing beyond it matters: at the latest, when it takes in the whole map.
  std::vector<int> decided{PatchGraph::kUndecided};
  for (int margin = 16 + 8 * static_cast<int>(std::sqrt(least));
       std::ranges::count(decided, PatchGraph::kUndecided) > 0; margin *= 2) {
    const Window seen = window.grown(margin).intersection(run.grid().extent().grown(1));
    decided = sieve_within(run, probabilities, seen, window, least);
  }

  Patch ranks = probabilities.ranks(window);
  const std::span<float> best = ranks.band(kBestClass);
  std::vector<int> changed;
  for (int p = 0; p < ranks.pixels(); ++p) {
    if (ranks.valid[p] != 0 && decided[p] != static_cast<int>(best[p])) changed.push_back(p);
  }
  const Patch row = changed.empty() ? Patch() : probabilities.gather(window, changed);
  for (int i = 0; i < count(changed); ++i) {
    const int p = changed[i];
    ranks.band(kSecondClass)[p] = std::exchange(best[p], static_cast<float>(decided[p]));
    ranks.band(kBestProbability)[p] = row.band(decided[p])[i];
  }
  return ranks;
}

}  // namespace potters
