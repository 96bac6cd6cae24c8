#include "base/pipeline/plane.hpp"

#include <cstring>

#include "base/core/numbers.hpp"

namespace potters {

void PlaneStore::lay_out(const Window& region, int rows, int first) {
  assert(first >= region.y && rows > 0);
  region_ = region;
  rows_ = rows;
  slots_ = 1 + divide_up(history, rows);
  origin_ = first - divide_up(first - region.y, rows) * rows;
  stride_ = padded_stride(std::ptrdiff_t{rows} * region.width, value_bytes_);
  memory_.reshape(1, static_cast<int>(stride_ * value_bytes_ * bands * slots_));
  for (auto& [inset, crop] : crops_) crop.strip = {};
}

std::byte* PlaneStore::address(int x, int y) {
  assert(region_.contains(x, y));
  const int slot = (y - origin_) / rows_ % slots_;
  const std::ptrdiff_t pixel = std::ptrdiff_t{(y - origin_) % rows_} * region_.width + (x - region_.x);
  return memory_.run().values + (stride_ * bands * slot + pixel) * value_bytes_;
}

PixelRun<std::byte> PlaneStore::cropped(const Window& strip) {
  Crop& crop = crops_[strip.x - region_.x];
  if (crop.strip == strip) return crop.bytes.run();
  crop.strip = strip;
  const std::ptrdiff_t row_bytes = std::ptrdiff_t{strip.width} * value_bytes_;
  const PixelRun<std::byte> run =
      crop.bytes.reshape(bands, static_cast<int>(row_bytes * strip.height + kRunPadding * (value_bytes_ - 1)));
  for (int y = 0; y < strip.height; ++y) {
    const std::byte* row = address(strip.x, strip.y + y);
    for (int b = 0; b < bands; ++b)
      std::memcpy(run.band(b) + y * row_bytes, row + b * stride_ * value_bytes_, row_bytes);
  }
  return run;
}

}  // namespace potters
