#include "app/planning/footprint.hpp"

#include <bit>
#include <cmath>
#include <mutex>
#include <unordered_map>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/kernel/tile.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

Footprint::Footprint(const Communicator& comm, const Image& image) {
  constexpr int kMostSamples = 1 << 24;
  const Window extent = image.extent();
  step_ = std::min<int>(
      kCellColumns, std::bit_ceil(static_cast<unsigned>(std::ceil(std::sqrt(ratio(extent.area(), kMostSamples))))));
  const Partition regions = candidate_tiles(comm, TileGrid(extent.width, extent.height, 512 * std::min(step_, 8)),
                                            [&](const Window& w) { return image.may_hold_data(w); });
  const std::vector<TileId>& mine = regions.tiles_of(comm.rank());
  BlockSampler sampler(Survey::sample_blocks(image.bands()), 0);
  std::mutex mutex;

  Progress::enter("footprint");
  const Pass pass("footprint", count(mine));
  const auto survey_region = [&](int r) {
    pass.advance();
    const Window w = regions.grid().window(mine[r]);
    const Patch mask =
        image.coarse_mask({w.x / step_, w.y / step_, divide_up(w.width, step_), divide_up(w.height, step_)}, step_);
    sampler.offer(mask.window, mask.valid, step_);
    const int edge = kSquare / step_;
    std::vector<SquareCount> found;
    for_each_pixel({0, 0, divide_up(w.width, kSquare), divide_up(w.height, kSquare)}, [&](int i, int j) {
      const Window square =
          mask.window.intersection({mask.window.x + i * edge, mask.window.y + j * edge, edge, edge});
      int cells = 0;
      for (int y = square.y; y < square.bottom(); ++y) {
        for (int x = square.x; x < square.right(); x += kCellColumns / step_) {
          const auto run =
              std::span(mask.valid)
                  .subspan(mask.window.index(x, y), std::min(kCellColumns / step_, square.right() - x));
          if (std::ranges::count(run, 1) > 0) cells += 2 * step_;
        }
      }
      if (cells > 0) found.push_back({square.x * step_, square.y * step_, cells});
    });
    const std::lock_guard lock(mutex);
    valid_pixels_ += std::int64_t{mask.valid_pixels()} * step_ * step_;
    squares_.insert(squares_.end(), found.begin(), found.end());
  };
  comm.agree([&] { parallel_for(count(mine), survey_region); });

  valid_pixels_ = std::min(comm.total(valid_pixels_), extent.area());
  if (valid_pixels_ == 0) throw Error(Status::bad_input, image.explain_emptiness());
  squares_ = comm.gather_all(squares_);
  blocks_ = sampler.choose(comm);
}

std::vector<WeightedTile> Footprint::tiles(const TileGrid& grid) const {
  std::unordered_map<TileId, std::int64_t> work;
  for (const SquareCount& square : squares_) work[grid.tile_at(square.x, square.y)] += square.cells;
  std::vector<WeightedTile> tiles;
  tiles.reserve(work.size());
  for (const auto& [id, cells] : work) tiles.push_back({id, cells});
  return tiles;
}

}  // namespace potters
