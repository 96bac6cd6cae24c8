#pragma once

#include "geo/rasters/pixel_source.hpp"
#include "geo/rasters/raster.hpp"
#include "geo/rasters/resampler.hpp"

namespace potters {

/// One raster, seen on another grid.
class PlacedRaster : public PixelSource {
 public:
  PlacedRaster(Raster raster, const GeoGrid& grid)
      : raster_(std::move(raster)), resampler_(raster_.grid(), grid, raster_.path()), extent_(grid.extent()) {}

  [[nodiscard]] const Resampler& resampler() const { return resampler_; }

  [[nodiscard]] std::string name() const override { return raster_.path(); }
  [[nodiscard]] Window extent() const override { return extent_; }
  [[nodiscard]] int bands() const override { return static_cast<int>(raster_.bands().size()); }
  [[nodiscard]] std::vector<BandUnit> units() const override { return raster_.units(); }
  [[nodiscard]] Patch read(const Window& window) const override {
    return resampler_.read(window, bands(), [this](const Window& w) { return raster_.read(w); });
  }
  [[nodiscard]] bool may_hold_data(const Window& window) const override {
    return may_lie_in(raster_, resampler_, window);
  }
  [[nodiscard]] Window block() const override {
    return resampler_.aligned() ? raster_.block() : PixelSource::block();
  }
  [[nodiscard]] bool has_wide_strips() const override { return raster_.has_wide_strips(); }
  [[nodiscard]] std::int64_t reader_bytes() const override { return raster_.cache_bytes() + raster_.open_bytes(); }
  void close() const override { raster_.close(); }

  /// Whether a raster may have data in a window of the grid that a resampler shows it on.
  static bool may_lie_in(const Raster& raster, const Resampler& resampler, const Window& window) {
    const Window seen = resampler.source_of(window);
    return !seen.empty() && raster.may_hold_data(seen);
  }

 private:
  Raster raster_;
  Resampler resampler_;
  Window extent_;
};

}  // namespace potters
