#include "geo/rasters/resampler.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"

namespace potters {

namespace {

/// Sets a pixel of `patch` from the four of the source around a point, of which the nearest is valid.
void interpolate(const Patch& source, double column, double row, Patch& patch, int p) {
  const auto left = static_cast<int>(std::floor(column - 0.5));
  const auto top = static_cast<int>(std::floor(row - 0.5));
  for (int b = 0; b < source.bands; ++b) {
    double sum = 0;
    double weights = 0;
    for_each_pixel(source.window.intersection({left, top, 2, 2}), [&](int x, int y) {
      if (source.valid[source.window.index(x, y)] == 0) return;
      const double weight = (1 - std::abs(x + 0.5 - column)) * (1 - std::abs(y + 0.5 - row));
      sum += weight * source.band(b)[source.window.index(x, y)];
      weights += weight;
    });
    patch.band(b)[p] = static_cast<float>(sum / weights);
  }
}

}  // namespace

Resampler::Resampler(const GeoGrid& source, const GeoGrid& target, const std::string& name)
    : source_extent_(source.extent()),
      footprint_(target.extent()),
      transforms_(std::make_unique<Pool<PixelTransform>>([=] { return PixelTransform(target, source); })) {
  if (!source.georeferenced() || !target.georeferenced()) {
    if (source.extent() != target.extent()) {
      throw bad_input("{}: cannot be laid over the image: it has {}, and the image has {}", name, source.describe(),
                      target.describe());
    }
    aligned_ = target.extent();
    return;
  }
  try {
    aligned_ = target.aligned_window_on(source);
    // A source much larger than the target may not project whole, so its outline counts only if it is the smaller.
    const auto bounds = source.bounds_on(target);
    const auto reach = target.bounds_on(source);
    if (reach && reach->pixels().grown(1).intersection(source_extent_).empty()) {
      footprint_ = {};
    } else if (bounds && bounds->pixels().area() < footprint_.area()) {
      footprint_ = footprint_.intersection(bounds->pixels().grown(2 + bounds->pixels().width / 100));
    }
  } catch (const Error& error) {
    throw bad_input("{}: {}", name, error.what());
  }
}

Window Resampler::source_of(const Window& window) const {
  const Window w = window.intersection(footprint_);
  if (w.empty()) return {};
  if (aligned_) return {w.x + aligned_->x, w.y + aligned_->y, w.width, w.height};
  constexpr int kSteps = 4;
  std::vector<double> x;
  std::vector<double> y;
  for_each_pixel({0, 0, kSteps + 1, kSteps + 1}, [&](int i, int j) {
    x.push_back(w.x + 1.0 * w.width * i / kSteps);
    y.push_back(w.y + 1.0 * w.height * j / kSteps);
  });
  transforms_->borrow()->apply(x, y);
  if (!std::ranges::all_of(x, [](double column) { return std::isfinite(column); })) return source_extent_;
  // The lines between those points curve.
  const Window seen = Box::around(x, y).value_or(Box()).pixels();
  return seen.grown(2 + std::max(seen.width, seen.height) / kSteps).intersection(source_extent_);
}

Patch Resampler::read(const Window& window, int bands, const Reader& reader, Sampling sampling) const {
  if (window.intersection(footprint_).empty()) return {window, bands};
  if (aligned_) {
    Patch patch = reader({window.x + aligned_->x, window.y + aligned_->y, window.width, window.height});
    patch.window = window;
    return patch;
  }

  std::vector<double> x;
  std::vector<double> y;
  for_each_pixel(window, [&](int column, int row) {
    x.push_back(column + 0.5);
    y.push_back(row + 0.5);
  });
  transforms_->borrow()->apply(x, y);
  Patch patch(window, bands);
  const auto box = Box::around(x, y);
  const Window needed = box ? box->pixels().grown(1).intersection(source_extent_) : Window();
  if (needed.empty()) return patch;

  // A much finer source is read in pieces.
  constexpr std::int64_t kMostSourcePixels = 1 << 21;
  if (needed.area() > kMostSourcePixels && window.area() > 1) {
    Window first = window;
    Window second = window;
    if (window.width > window.height) {
      second.width -= first.width /= 2;
      second.x = first.right();
    } else {
      second.height -= first.height /= 2;
      second.y = first.bottom();
    }
    for (const Window& half : {first, second}) patch.paste(read(half, bands, reader, sampling));
    return patch;
  }

  const Patch source = reader(needed);
  for (int p = 0; p < patch.pixels(); ++p) {
    constexpr double kTieBreak = 1e-10;  // A centre on an edge belongs to the next pixel, as in GDAL.
    const double column = x[p] + kTieBreak;
    const double row = y[p] + kTieBreak;
    if (!(column >= needed.x && column < needed.right() && row >= needed.y && row < needed.bottom())) continue;
    const std::int64_t nearest = needed.index(static_cast<int>(column), static_cast<int>(row));
    patch.valid[p] = source.valid[nearest];
    for (int b = 0; b < bands; ++b) patch.band(b)[p] = source.band(b)[nearest];
    if (sampling == Sampling::bilinear && patch.valid[p] != 0) interpolate(source, column, row, patch, p);
  }
  return patch;
}

}  // namespace potters
