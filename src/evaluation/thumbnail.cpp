#include "evaluation/thumbnail.hpp"

#include <cmath>

#include "core/numbers.hpp"

namespace potters {

Thumbnail::Thumbnail(const Window& extent, int most_pixels)
    : stride_(std::max(static_cast<int>(std::ceil(std::sqrt(ratio(extent.area(), most_pixels)))),
                       divide_up(std::max(extent.width, extent.height), 2048))),
      small_{0, 0, divide_up(extent.width, stride_), divide_up(extent.height, stride_)} {}

bool Thumbnail::samples(const Window& window) const {
  return divide_up(window.x, stride_) * stride_ < window.right() &&
         divide_up(window.y, stride_) * stride_ < window.bottom();
}

void Thumbnail::add(const Patch& patch, int bands, int first) {
  const Window& w = patch.window;
  std::vector<float> entries;
  for (int row = divide_up(w.y, stride_); row * stride_ < w.bottom(); ++row) {
    for (int column = divide_up(w.x, stride_); column * stride_ < w.right(); ++column) {
      const std::int64_t p = w.index(column * stride_, row * stride_);
      if (patch.valid[p] == 0) continue;
      entries.push_back(static_cast<float>(small_.index(column, row)));
      for (int b = 0; b < bands; ++b) entries.push_back(patch.band(first + b)[p]);
    }
  }
  const std::lock_guard lock(mutex_);
  entries_.insert(entries_.end(), entries.begin(), entries.end());
}

Patch Thumbnail::gather(const Communicator& comm, int bands) const {
  const std::vector<float> entries = comm.gather_on_root(entries_);
  if (!comm.is_root()) return {};
  Patch image(small_, bands);
  for (std::size_t i = 0; i < entries.size(); i += 1 + bands) {
    const auto p = static_cast<int>(entries[i]);
    image.valid[p] = 1;
    for (int b = 0; b < bands; ++b) image.band(b)[p] = entries[i + 1 + b];
  }
  return image;
}

}  // namespace potters
