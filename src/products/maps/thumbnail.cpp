#include "products/maps/thumbnail.hpp"

#include <cmath>
#include <utility>

#include "base/core/numbers.hpp"

namespace potters {

Thumbnail::Thumbnail(const Window& extent, int most_pixels, int bands)
    : stride_(std::max(static_cast<int>(std::ceil(std::sqrt(ratio(extent.area(), most_pixels)))),
                       divide_up(std::max(extent.width, extent.height), 2048))),
      bands_(bands),
      small_(shrunk(extent)) {}

Window Thumbnail::shrunk(const Window& window) const {
  const int x = divide_up(window.x, stride_);
  const int y = divide_up(window.y, stride_);
  return {x, y, divide_up(window.right(), stride_) - x, divide_up(window.bottom(), stride_) - y};
}

void Thumbnail::pick(const WindowView<const float>& rows, Picked& picked) const {
  assert(rows.values.bands == bands_);
  const Window part = shrunk(rows.window);
  picked.resize(picked.size() + part.area() * bands_);
  auto next = picked.end() - part.area() * bands_;
  for (int y = part.y; y < part.bottom(); ++y) {
    const std::int64_t first = rows.window.index(part.x * stride_, y * stride_);
    for (int b = 0; b < bands_; ++b) {
      for (std::int64_t p = first; p < first + part.width * stride_; p += stride_)
        *next++ = rows.valid[p] != 0 ? rows.values.band(b)[p] : NAN;
    }
  }
}

void Thumbnail::add_sink(Pipeline& pipeline, const ImagePlanes& planes, Picked& picked) const {
  Step& sink = pipeline.add("thumbnail");
  const auto values = sink.reads(planes.bands);
  const auto valid = sink.reads(planes.valid);
  sink.on_window = [this, &picked](const Window& window) {
    picked.clear();
    picked.reserve(shrunk(window).area() * bands_);
  };
  sink.on_strip = [=, this, &picked](const Window& strip) {
    pick({strip, values(strip), valid(strip).values}, picked);
  };
}

void Thumbnail::add(const Window& window, const Picked& picked) {
  const Window part = shrunk(window);
  assert(std::ssize(picked) == part.area() * bands_);
  if (part.empty()) return;
  const std::lock_guard lock(mutex_);
  parts_.push_back(part);
  picked_.push_back(picked);
}

Patch Thumbnail::row() const {
  int pixels = 0;
  for (const Window& part : parts_) pixels += static_cast<int>(part.area());
  Patch row = Patch::unset({0, 0, pixels, 1}, bands_);
  for (int i = 0, first = 0; i < count(parts_); ++i) {
    const int width = parts_[i].width;
    for (auto next = picked_[i].begin(); next != picked_[i].end(); first += width) {
      std::transform(next, next + width, &row.valid[first], [](float value) { return std::isnan(value) ? 0 : 1; });
      for (int b = 0; b < bands_; ++b, next += width)
        std::transform(next, next + width, &row.band(b)[first],
                       [](float value) { return std::isnan(value) ? 0 : value; });
    }
  }
  return row;
}

Picture Thumbnail::join(const std::vector<DrawnParts>& drawn) const {
  const std::vector<int>& palette = drawn.front().row.palette;
  const int bands = palette.empty() ? 4 : 1;
  Picture whole{small_.width, small_.height, palette,
                std::vector<std::uint8_t>(bands * small_.area(), palette.empty() ? 0 : Picture::kTransparent)};
  for (const DrawnParts& own : drawn) {
    const std::uint8_t* next = own.row.planes.data();
    for (int b = 0; b < bands; ++b) {
      for (const Window& part : own.parts)
        copy_overlap(std::exchange(next, next + part.area()), part, &whole.planes[b * small_.area()], small_);
    }
  }
  return whole;
}

}  // namespace potters
