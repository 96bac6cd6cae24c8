#include "geo/rasters/probability_image.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"

namespace potters {

ProbabilityImage::ProbabilityImage(const PixelSource& image, std::vector<int> order, double total,
                                   bool zero_is_nodata)
    : image_(image),
      order_(std::move(order)),
      totals_(total > 0 ? std::vector{static_cast<float>(total)}
                        : std::vector<float>{1, 100, 255, 1000, 10'000, 32'767, 65'535}),
      zero_is_nodata_(zero_is_nodata) {}

bool ProbabilityImage::is_total(float sum) const {
  // Whole numbers may each have been rounded down.
  const auto rounding = static_cast<float>(bands());
  return std::ranges::any_of(totals_, [&](float total) {
    // Too little is a class that is missing. Too much is what smoothing each band by itself leaves.
    return sum >= 0.95F * total - (total > 1 ? std::min(rounding, total / 4) : 0) && sum <= 1.5F * total;
  });
}

Patch ProbabilityImage::read(const Window& window) const {
  const Patch stored = image_.read(window);
  Patch patch = Patch::like(stored, bands());
  std::vector<float> values(bands());
  for (int p = 0; p < stored.pixels(); ++p) {
    float sum = 0;
    float least = 0;
    int gaps = 0;
    for (int k = 0; k < patch.bands; ++k) {
      values[k] = stored.valid[p] != 0 ? stored.band(order_[k])[p] : 0;
      if (std::isnan(values[k])) {
        ++gaps;
        continue;
      }
      sum += values[k];
      least = std::min(least, values[k]);
    }
    // A file's nodata value may be a probability too: 0, or 255 for certainty.
    const bool certain = !zero_is_nodata_ && gaps == 1 && sum == 0 && least == 0;
    const bool sound = least >= -1e-3F * sum && is_total(sum);
    if (!sound && (gaps == 0 || zero_is_nodata_) && (sum != 0 || least < 0)) {
      throw bad_input(
          "{}: does not hold probabilities: at column {}, row {} {}. Give a band for every class, after the "
          "softmax; --total names an unusual scale, and --nodata a fill value",
          name(), window.x + p % window.width, window.y + p / window.width,
          least < 0 ? fmt::format("a band is {:.4g}", least) : fmt::format("the bands sum to {:.4g}", sum));
    }
    patch.valid[p] = sound || certain ? 1 : 0;
    for (int k = 0; k < patch.bands; ++k) {
      const bool gap = std::isnan(values[k]);
      patch.band(k)[p] = certain && gap ? 1 : sound && !gap ? values[k] / sum : 0;
    }
  }
  return patch;
}

}  // namespace potters
