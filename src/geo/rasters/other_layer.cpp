#include "geo/rasters/other_layer.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/rasters/class_raster.hpp"

namespace potters {

namespace {

/// The change from one pixel to the next along a step, from whichever of its two neighbours are valid.
float rise_along(const Patch& heights, std::int64_t p, std::int64_t step) {
  const std::int64_t ahead = heights.valid[p + step];
  const std::int64_t behind = heights.valid[p - step];
  return static_cast<float>(
      ratio(heights.values[p + ahead * step] - heights.values[p - behind * step], ahead + behind));
}

Patch read_with_slope(const Raster& raster, const Ground& ground, const Window& window) {
  constexpr double kMetresOfMeridian = 40'008'000;
  const Patch heights = raster.read(window.grown(1));
  Patch patch(window, 2);
  const Window inside = window.intersection(raster.grid().extent());
  if (inside.empty()) return patch;
  const std::array<double, 6>& t = raster.grid().transform;
  const double across = std::hypot(t[1], t[4]);
  const double down = std::hypot(t[2], t[5]);
  const double turn = gdal::turn_of(raster.grid().crs);
  const std::vector<double> areas = ground.areas(inside);
  for_each_pixel(inside, [&](int x, int y) {
    const std::int64_t p = heights.window.index(x, y);
    if (heights.valid[p] == 0) return;
    const double area = areas[inside.index(x, y)] > 0 ? areas[inside.index(x, y)] : across * down;
    const double height = turn > 0 ? down / turn * kMetresOfMeridian : std::sqrt(area * down / across);
    patch.valid[window.index(x, y)] = 1;
    patch.band(0)[window.index(x, y)] = heights.values[p];
    patch.band(1)[window.index(x, y)] = static_cast<float>(std::hypot(
        rise_along(heights, p, 1) * height / area, rise_along(heights, p, heights.window.width) / height));
  });
  return patch;
}

bool reaches(const Raster& raster, const Resampler& resampler, const Window& window) {
  return !resampler.source_of(window).intersection(raster.grid().extent()).empty();
}

}  // namespace

std::vector<std::unique_ptr<OtherLayer>> OtherLayer::open_all(const std::vector<std::string>& paths,
                                                              bool categorical, const GeoGrid& grid,
                                                              const ScratchSpace& scratch,
                                                              std::vector<std::string>& warnings) {
  std::vector<std::unique_ptr<OtherLayer>> layers;
  for (const std::string& path : paths) {
    const Raster raster =
        categorical ? open_class_raster(path, {.rule = "--categorical takes one band of codes", .scratch = scratch},
                                        warnings)
                    : Raster(path, {.scratch = scratch});
    warnings.insert(warnings.end(), raster.warnings().begin(), raster.warnings().end());
    if (raster.grid().crs.empty() && !grid.crs.empty())
      warnings.push_back(fmt::format("{}: has no CRS, and is taken to be in the image's", path));
    if (std::ranges::none_of(layers, [&](const auto& layer) { return layer->take(raster); }))
      layers.push_back(std::make_unique<OtherLayer>(raster, categorical, grid));
    raster.close();
  }
  return layers;
}

OtherLayer::OtherLayer(const Raster& first, bool categorical, GeoGrid grid)
    : path_(first.path()),
      categorical_(categorical),
      own_bands_(count(first.bands())),
      own_grid_(first.grid()),
      grid_(std::move(grid)) {
  take(first);
}

bool OtherLayer::take(const Raster& raster) {
  Resampler resampler(raster.grid(), grid_, raster.path());
  const std::optional<Box> box = raster.grid().bounds_on(own_grid_);
  const Window place = box ? box->pixels() : own_grid_.extent();
  const auto covers = [&](const Window& other) {
    return 2 * other.intersection(place).area() > std::min(other.area(), place.area());
  };
  if (count(raster.bands()) != own_bands_ || std::ranges::any_of(taken_, covers)) return false;
  taken_.push_back(place);
  if (reaches(raster, resampler, extent()))
    files_.push_back(
        {raster, std::move(resampler), has_slope() ? std::make_unique<Ground>(raster.grid()) : nullptr});
  return true;
}

std::string OtherLayer::stem() const { return fs::path(without_secrets(path_)).stem().string(); }

Patch OtherLayer::read_file(const File& file, const Window& window) const {
  const auto reader = [&](const Window& own) {
    return has_slope() ? read_with_slope(file.raster, *file.ground, own) : file.raster.read(own);
  };
  Patch patch = file.resampler.read(window, bands(), reader,
                                    categorical_ ? Resampler::Sampling::nearest : Resampler::Sampling::bilinear);
  for (int p = 0; categorical_ && p < patch.pixels(); ++p) {
    const float code = patch.values[p];
    if (patch.valid[p] != 0 && (code != std::floor(code) || std::abs(code) > LandClass::kLargestCode))
      throw bad_input("{}: holds the value {}, but codes are whole numbers up to {}; a measure goes to --ancillary",
                      file.raster.path(), code, LandClass::kLargestCode);
  }
  return patch;
}

Patch OtherLayer::read(const Window& window) const {
  constexpr int kMostOpen = 16;
  const Window inside = window.intersection(extent());
  Patch patch(window, bands());
  for (const File& file : files_) {
    if (inside.intersection(file.resampler.footprint()).empty()) continue;
    const Patch own = read_file(file, inside);
    if (count(files_) > kMostOpen) file.raster.close();
    for_each_pixel(inside, [&](int x, int y) {
      const std::int64_t p = window.index(x, y);
      if (patch.valid[p] != 0 || own.valid[inside.index(x, y)] == 0) return;
      patch.valid[p] = 1;
      for (int b = 0; b < own.bands; ++b) patch.band(b)[p] = own.band(b)[inside.index(x, y)];
    });
  }
  return patch;
}

bool OtherLayer::may_hold_data(const Window& window) const {
  return std::ranges::any_of(files_,
                             [&](const File& file) { return reaches(file.raster, file.resampler, window); });
}

std::int64_t OtherLayer::reader_bytes() const {
  return files_.empty() ? 0 : files_.front().raster.cache_bytes() + files_.front().raster.open_bytes();
}

void OtherLayer::close() const {
  for (const File& file : files_) file.raster.close();
}

}  // namespace potters
