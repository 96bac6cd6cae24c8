#include "method/training/interactions.hpp"

#include <algorithm>

#include "base/core/error.hpp"
#include "base/parallel/threads.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "potters/options.hpp"

namespace potters {

/// Where no labels show it, λ is the default of --lambda.
constexpr double kUsualLambda = BaselineOptions().lambda;

Interactions learn_interactions(const std::vector<Neighbourhood>& rows, int classes, double rho,
                                const std::string& path, Log& log) {
  std::int64_t pixels = 0;
  std::int64_t isolated = 0;
  for (const Neighbourhood& row : rows) {
    pixels += row.pixels;
    if (std::ranges::max(row.neighbours) == Neighbourhood::kNone) isolated += row.pixels;
  }
  if (2 * isolated > pixels) {
    log.warn(fmt::format(
        "{}: most labels are points with no labelled neighbour, so which classes border which cannot be "
        "learned; every interaction is the default, {}",
        path, kUsualLambda));
    return {uniform_interactions(classes, kUsualLambda), kUsualLambda};
  }
  return {fit_interactions(rows, classes, rho),
          classes > 1 ? fit_uniform_interaction(rows, classes, rho) : kUsualLambda};
}

LabelStatistics count_neighbours(Context& context, Labels& labels, const Window& extent) {
  const Communicator& comm = context.comm;
  const TileGrid grid(extent.width, extent.height, context.execution.tile_size);
  const Partition land = candidate_tiles(comm, grid, [&](const Window& w) { return labels.may_cover(w); });
  labels.lay({context, land});
  std::vector<TileId> tiles = land.own();
  std::erase_if(tiles, [&](TileId tile) { return !labels.may_cover(grid.window(tile)); });
  LabelCensus census(0, 0, 0, labels.path());
  comm.agree([&] {
    parallel_for(count(tiles), [&](int t) {
      Patch everywhere(grid.window(tiles[t]).grown(1), 0);
      std::ranges::fill(everywhere.valid, 1);
      std::vector<int> codes = labels.read(everywhere.window);
      census.add(grid.window(tiles[t]), everywhere, codes);
    });
  });
  return census.gather(comm);
}

}  // namespace potters
