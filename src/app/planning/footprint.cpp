#include "app/planning/footprint.hpp"

#include <bit>
#include <cmath>
#include <mutex>
#include <numeric>
#include <unordered_map>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/kernel/tile.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

Footprint::Footprint(const Communicator& comm, const Image& image) : grid_(image.grid()) {
  survey(
      comm, image.bands(), [&](const Window& window) { return image.may_hold_data(window); },
      [&](const Window& window, int step) { return image.coarse_mask(window, step); });
  if (valid_pixels_ == 0) throw Error(Status::bad_input, image.explain_emptiness());
}

Footprint::Footprint(const Context& context, const std::string& outline, const Image& sample) {
  std::optional<Area> area;
  context.comm.agree([&] {
    if (sample.grid().crs.empty()) throw bad_input("{}: has no CRS to place --outline in", sample.name());
    const std::optional<Box> bounds = VectorLayer::area_of_interest(outline).bounds().bounds_on(sample.grid());
    if (!bounds)
      throw bad_input("{}: lies beyond the CRS of {}; take a sample from within it", outline, sample.name());
    const GeoGrid grid = sample.grid().cropped(bounds->pixels());
    require_usable_size(grid, outline);
    area.emplace(grid, outline, context.scratch);
  });
  grid_ = area->grid();
  const auto mask = [&](const Window& window, int step) {
    Patch patch(window, 0);
    std::ranges::fill(patch.valid, 1);
    area->mask(patch, step);
    return patch;
  };
  survey(
      context.comm, sample.bands(), [&](const Window& window) { return area->may_cover(window); }, mask);
  if (valid_pixels_ == 0) throw bad_input("{}: covers no pixel of the size of those of {}", outline, sample.name());
}

void Footprint::survey(const Communicator& comm, int bands, const std::function<bool(const Window&)>& may_hold_data,
                       const std::function<Patch(const Window&, int)>& mask_of) {
  constexpr int kMostSamples = 1 << 24;
  const Window extent = grid_.extent();
  step_ = std::min<int>(
      kCellColumns, std::bit_ceil(static_cast<unsigned>(std::ceil(std::sqrt(ratio(extent.area(), kMostSamples))))));
  const Partition regions =
      candidate_tiles(comm, TileGrid(extent.width, extent.height, 512 * std::min(step_, 8)), may_hold_data);
  const std::vector<TileId>& mine = regions.own();
  BlockSampler sampler(Survey::sample_blocks(bands));
  std::mutex mutex;

  Progress::enter("footprint");
  const Pass pass("footprint", count(mine));
  const auto survey_region = [&](int r) {
    pass.advance();
    const Window w = regions.grid().window(mine[r]);
    const Patch mask =
        mask_of({w.x / step_, w.y / step_, divide_up(w.width, step_), divide_up(w.height, step_)}, step_);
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
  squares_ = comm.gather_on(0, squares_);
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

Window Footprint::part(double share) const {
  std::array<double, 3> sums{};
  for (const auto& [x, y, cells] : squares_)
    sums = {sums[0] + cells, sums[1] + 1.0 * cells * x, sums[2] + 1.0 * cells * y};
  // The middle of a crescent or of islands is not on the land.
  const SquareCount middle = std::ranges::min(squares_, {}, [&](const SquareCount& own) {
    return std::tuple(std::hypot(own.x - sums[1] / sums[0], own.y - sums[2] / sums[0]), own.y, own.x);
  });
  const Window extent = grid_.extent();
  const auto of_edge = [&](int edge) {
    return extent.intersection({middle.x + (kSquare - edge) / 2, middle.y + (kSquare - edge) / 2, edge, edge});
  };
  const auto is_too_small = [&](int edge) {
    double cells = 0;
    for (const SquareCount& own : squares_) {
      const Window square = extent.intersection({own.x, own.y, kSquare, kSquare});
      cells += own.cells * ratio(square.intersection(of_edge(edge)).area(), square.area());
    }
    return cells < share * sums[0];
  };
  int least = 1;
  for (int most = 2 * (std::max(extent.width, extent.height) + kSquare); least < most;) {
    const int edge = std::midpoint(least, most);
    is_too_small(edge) ? least = edge + 1 : most = edge;
  }
  return of_edge(least);
}

}  // namespace potters
