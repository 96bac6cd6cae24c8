#include "products/maps/thumbnail.hpp"

#include <cmath>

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
  const std::lock_guard lock(mutex_);
  for (const int number : {part.x, part.y, part.width, part.height}) entries_.push_back(static_cast<float>(number));
  entries_.insert(entries_.end(), picked.begin(), picked.end());
}

Patch Thumbnail::gather(const Communicator& comm, int receiver) {
  const std::vector<float> entries = comm.gather_on(receiver, std::exchange(entries_, {}));
  if (comm.rank() != receiver) return {};
  Patch image(small_, bands_);
  for (const float* next = entries.data(); next != entries.data() + entries.size();) {
    const Window part{static_cast<int>(next[0]), static_cast<int>(next[1]), static_cast<int>(next[2]),
                      static_cast<int>(next[3])};
    next += 4;
    for (int y = part.y; y < part.bottom() && !part.empty(); ++y) {
      const std::int64_t first = small_.index(part.x, y);
      std::transform(next, next + part.width, &image.valid[first],
                     [](float value) { return std::isnan(value) ? 0 : 1; });
      for (int b = 0; b < bands_; ++b, next += part.width)
        std::transform(next, next + part.width, &image.band(b)[first],
                       [](float value) { return std::isnan(value) ? 0 : value; });
    }
  }
  return image;
}

}  // namespace potters
