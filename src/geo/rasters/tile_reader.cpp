#include "geo/rasters/tile_reader.hpp"

#include <map>

#include "base/core/numbers.hpp"
#include "base/parallel/partitioning.hpp"
#include "base/parallel/threads.hpp"
#include "potters/options.hpp"

namespace potters {
namespace {

/// Whether a region is asked about as a whole. Asking about less costs more than reading it.
bool is_small(const TileGrid& grid, const Window& region) {
  constexpr int kLeastEdge = 512;
  return std::max(region.width, region.height) <= std::max(grid.tile_size(), kLeastEdge);
}

/// One of four parts of whole tiles, which may be empty.
Window quarter_of(const TileGrid& grid, const Window& region, int quarter) {
  const int size = grid.tile_size();
  const int half = divide_up(divide_up(std::max(region.width, region.height), size), 2) * size;
  return region.intersection({region.x + quarter % 2 * half, region.y + quarter / 2 * half, half, half});
}

void find_candidates(const TileGrid& grid, const Window& region,
                     const std::function<bool(const Window&)>& may_hold_data, std::vector<WeightedTile>& found) {
  if (region.empty() || !may_hold_data(region)) return;
  if (is_small(grid, region)) {
    for (const TileId tile : grid.tiles_in(region)) found.push_back({tile, grid.window(tile).area()});
    return;
  }
  for (int quarter = 0; quarter < 4; ++quarter)
    find_candidates(grid, quarter_of(grid, region, quarter), may_hold_data, found);
}

/// The size of the groups of tiles that are read at once: whole blocks, within a bound on memory.
Window reading_unit(const PixelSource& source, int tile_size, int margin) {
  constexpr int kLeastEdge = 512;
  // A tile that is made of whole blocks is read by itself, and so stays in the cache.
  if (const Window own = source.block();
      margin == 0 && own.width >= kLeastEdge / 2 && tile_size % own.width == 0 && tile_size % own.height == 0)
    return {0, 0, tile_size, tile_size};
  constexpr std::int64_t kMostValues = 1 << 22;
  const auto whole_tiles = [&](std::int64_t edge) {
    return divide_up(static_cast<int>(edge), tile_size) * tile_size;
  };
  const Window block = source.block();
  const bool strips = block.width > kLeastEdge && block.height < kLeastEdge;
  // Strips that are too wide to hold a row of tiles of pass through DecodedBlocks, which serves any window.
  if (strips && std::int64_t{block.width} * whole_tiles(block.height) * source.bands() > 4 * kMostValues)
    return {0, 0, whole_tiles(kLeastEdge), whole_tiles(kLeastEdge)};
  const int height = whole_tiles(strips ? block.height : std::clamp(block.height, kLeastEdge, 4 * kLeastEdge));
  const std::int64_t widest = std::max<std::int64_t>(block.width, kMostValues / source.bands() / height);
  return {0, 0, whole_tiles(std::min<std::int64_t>(std::max(block.width, kLeastEdge), widest)), height};
}

}  // namespace

Partition candidate_tiles(const Communicator& comm, const TileGrid& grid,
                          const std::function<bool(const Window&)>& may_hold_data, TileOrder order) {
  const int edge = divide_up(8192, grid.tile_size()) * grid.tile_size();
  const TileGrid regions(grid.extent().width, grid.extent().height, edge);
  // With fewer regions than ranks, they share quarters, or quarters of those. The same tiles are found.
  std::int64_t parts = 1;
  while (regions.tiles() * parts < comm.size()) parts *= 4;
  std::vector<WeightedTile> found;
  comm.agree([&] {
    for (std::int64_t task = comm.rank(); task < regions.tiles() * parts; task += comm.size()) {
      Window region = regions.window(task / parts);
      std::int64_t within = parts;
      for (; within > 1 && !is_small(grid, region); within /= 4)
        region = quarter_of(grid, region, static_cast<int>(task % within / (within / 4)));
      if (task % within == 0) find_candidates(grid, region, may_hold_data, found);
    }
  });
  return share_tiles(comm, grid, std::move(found), order);
}

Partition tiles_to_read(const Communicator& comm, const TileGrid& grid, const PixelSource& source) {
  bool by_rows = false;
  comm.agree([&] { by_rows = source.has_wide_strips(); });
  return candidate_tiles(
      comm, grid, [&](const Window& w) { return source.may_hold_data(w); },
      by_rows ? TileOrder::rows : TileOrder::curve);
}

std::int64_t reading_bytes(const PixelSource& source) {
  const Window unit = reading_unit(source, Execution().tile_size, 1).intersection(source.extent());
  // As floats, and for a mosaic or a stack once more.
  return source.reader_bytes() + 2 * unit.area() * source.bands() * std::int64_t{sizeof(float)};
}

void read_tiles(const PixelSource& source, const TileGrid& grid, const std::vector<TileId>& tiles, int margin,
                const std::function<void(int, Patch)>& visit) {
  const Window unit = reading_unit(source, grid.tile_size(), margin);
  std::map<std::pair<int, int>, std::vector<int>> by_place;
  for (int t = 0; t < count(tiles); ++t) {
    const Window window = grid.window(tiles[t]);
    by_place[{window.y / unit.height, window.x / unit.width}].push_back(t);
  }
  std::vector<std::vector<int>> groups;
  groups.reserve(by_place.size());
  for (auto& [place, group] : by_place) groups.push_back(std::move(group));

  parallel_for(count(groups), [&](int g) {
    Window hull;
    for (const int t : groups[g]) hull = hull.hull(grid.window(tiles[t]));
    Patch whole = source.read(hull.grown(margin).intersection(grid.extent()));
    if (groups[g].size() == 1 && margin == 0) return visit(groups[g].front(), std::move(whole));
    // Runs on all threads only if there is just this group.
    parallel_for(count(groups[g]), [&](int i) {
      visit(groups[g][i], whole.cropped(grid.window(tiles[groups[g][i]]).grown(margin)));
    });
  });
}

}  // namespace potters
