#include "products/maps/thumbnail.hpp"

#include <cmath>

#include "base/core/numbers.hpp"

namespace potters {

Thumbnail::Thumbnail(const Window& extent, int most_pixels)
    : stride_(std::max(static_cast<int>(std::ceil(std::sqrt(ratio(extent.area(), most_pixels)))),
                       divide_up(std::max(extent.width, extent.height), 2048))),
      small_{0, 0, divide_up(extent.width, stride_), divide_up(extent.height, stride_)} {}

std::vector<int> Thumbnail::places(const Window& w) const {
  std::vector<int> kept;
  for (int y = divide_up(w.y, stride_) * stride_; y < w.bottom(); y += stride_) {
    for (int x = divide_up(w.x, stride_) * stride_; x < w.right(); x += stride_)
      kept.push_back(static_cast<int>(w.index(x, y)));
  }
  return kept;
}

void Thumbnail::add(const Patch& patch, int bands) { add(patch.window, pick(patch, bands)); }

Patch Thumbnail::pick(const Patch& patch, int bands) const {
  Patch kept = patch.gather(places(patch.window));
  kept.add_bands(bands - kept.bands);
  return kept;
}

void Thumbnail::add(const Window& w, const Patch& kept) {
  const std::vector<int> all = places(w);
  std::vector<float> entries;
  for (int i = 0; i < count(all); ++i) {
    if (kept.valid[i] == 0) continue;
    entries.push_back(
        static_cast<float>(small_.index((w.x + all[i] % w.width) / stride_, (w.y + all[i] / w.width) / stride_)));
    for (int b = 0; b < kept.bands; ++b) entries.push_back(kept.band(b)[i]);
  }
  const std::lock_guard lock(mutex_);
  entries_.insert(entries_.end(), entries.begin(), entries.end());
}

Patch Thumbnail::image_of(const std::vector<float>& entries, int bands) const {
  Patch image(small_, bands);
  for (std::size_t i = 0; i < entries.size(); i += 1 + bands) {
    const auto p = static_cast<int>(entries[i]);
    image.valid[p] = 1;
    for (int b = 0; b < bands; ++b) image.band(b)[p] = entries[i + 1 + b];
  }
  return image;
}

}  // namespace potters
