#include "grid/patch.hpp"

#include <numeric>

namespace potters {

Patch::Patch(const Window& extent, int band_count)
    : window(extent), bands(band_count), valid(extent.area()), values(extent.area() * band_count) {}

int Patch::valid_pixels() const { return std::reduce(valid.begin(), valid.end(), 0); }

void Patch::paste(const Patch& source) {
  copy_overlap(source.valid.data(), source.window, valid.data(), window);
  for (int b = 0; b < bands; ++b) copy_overlap(source.band(b).data(), source.window, band(b).data(), window);
}

Patch Patch::cropped(const Window& extent) const {
  Patch result(extent, bands);
  result.paste(*this);
  return result;
}

}  // namespace potters
