#pragma once

#include <vector>

#include "geo/rasters/pixel_source.hpp"

namespace potters {

/// An image with a band for each class, read as probabilities that sum to 1.
///
/// They may be stored on any of the usual scales, such as 100 or 255. A pixel whose bands are all 0 is not data. A
/// read throws, naming the pixel, where the values cannot be probabilities.
class ProbabilityImage : public PixelSource {
 public:
  /// `order` has the image's band for each class. `total` is what a pixel's bands sum to, or 0 for any usual sum.
  /// If `zero_is_nodata`, a gap is a probability of 0. The image must outlive it.
  ProbabilityImage(const PixelSource& image, std::vector<int> order, double total, bool zero_is_nodata = false);

  [[nodiscard]] std::string name() const override { return image_.name(); }
  [[nodiscard]] Window extent() const override { return image_.extent(); }
  [[nodiscard]] int bands() const override { return static_cast<int>(order_.size()); }
  [[nodiscard]] Patch read(const Window& window) const override;
  [[nodiscard]] bool may_hold_data(const Window& window) const override { return image_.may_hold_data(window); }
  [[nodiscard]] Window block() const override { return image_.block(); }
  [[nodiscard]] bool has_wide_strips() const override { return image_.has_wide_strips(); }
  [[nodiscard]] bool in_memory() const override { return image_.in_memory(); }
  [[nodiscard]] std::int64_t reader_bytes() const override { return image_.reader_bytes(); }
  void close() const override { image_.close(); }

 private:
  [[nodiscard]] bool is_total(float sum) const;

  const PixelSource& image_;
  std::vector<int> order_;
  std::vector<float> totals_;
  bool zero_is_nodata_;
};

}  // namespace potters
