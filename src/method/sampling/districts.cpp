#include "method/sampling/districts.hpp"

#include <algorithm>
#include <set>

#include "base/core/numbers.hpp"

namespace potters {

static_assert(8 * DistrictGrid::kStrides <= Partition::kReach);

DistrictGrid::DistrictGrid(const Window& extent)
    : tiles_(extent.width, extent.height, kStrides * (extent.area() > 1 << 22 ? 8 : 4)) {}

std::vector<TileId> DistrictGrid::held(const Partition& partition) const {
  std::set<TileId> touched;
  for (const TileId tile : partition.own()) {
    for (const TileId district : tiles_.tiles_in(partition.grid().window(tile))) touched.insert(district);
  }
  std::vector<TileId> mine;
  for (const TileId district : touched) {
    std::vector<int> owners;
    for (const TileId tile : partition.grid().tiles_in(tiles_.window(district)))
      owners.push_back(partition.owner(tile));
    std::erase(owners, Partition::kNoRank);
    std::ranges::sort(owners);
    if (owners[owners.size() / 2] == partition.rank()) mine.push_back(district);
  }
  return mine;
}

std::vector<Window> DistrictGrid::pieces(TileId district) const {
  const TileGrid grid(tiles_.extent().width, tiles_.extent().height, 256);
  std::vector<Window> windows;
  for (const TileId piece : grid.tiles_in(tiles_.window(district))) windows.push_back(grid.window(piece));
  return windows;
}

Patch DistrictGrid::thinned(const PixelSource& image, TileId district) const {
  const Window whole = tiles_.window(district);
  const int step = stride();
  Patch sample({0, 0, kStrides, kStrides}, image.bands());
  for (const Window& window : pieces(district)) {
    std::vector<int> from;
    std::vector<int> to;
    for (int y = window.y + step / 2; y < window.bottom(); y += step) {
      for (int x = window.x + 3 * (y / step) % step; x < window.right();
           x += step) {  // Out of step with any columns.
        from.push_back(static_cast<int>(window.index(x, y)));
        to.push_back((y - whole.y) / step * kStrides + (x - whole.x) / step);
      }
    }
    sample.scatter(to, image.gather(window, from));
  }
  return sample;
}

}  // namespace potters
