#pragma once

#include <string>
#include <vector>

#include "geo/rasters/pixel_source.hpp"
#include "geo/rasters/raster.hpp"
#include "geo/rasters/resampler.hpp"

namespace potters {

/// Rasters of one place, stacked as bands: a whole image, or one tile of a mosaic.
class Stack {
 public:
  /// The files that one path holds.
  Stack(const std::string& path, const Raster::Options& options);
  /// Adds another's bands after its own.
  void append(Stack other);

  [[nodiscard]] std::string name() const;
  [[nodiscard]] const std::vector<Raster>& rasters() const { return rasters_; }
  /// Of the files' bands, in their order. Empty where a file names none.
  [[nodiscard]] std::vector<std::string> band_names() const;
  /// The places among those of the bands that their files call bad.
  [[nodiscard]] std::vector<int> bad_bands() const;
  [[nodiscard]] int bands() const;
  [[nodiscard]] GeoGrid finest_grid() const;
  [[nodiscard]] std::int64_t open_bytes() const;

  /// Lays it on a grid, as an image of `bands`. `places` has each of its own bands' place there, or -1.
  void place(const GeoGrid& grid, std::vector<int> places, int bands);

  // The rest need `place`, and their windows lie on its grid.
  [[nodiscard]] const std::vector<Resampler>& resamplers() const { return resamplers_; }
  [[nodiscard]] const Window& footprint() const { return footprint_; }
  [[nodiscard]] std::vector<BandUnit> units() const;
  [[nodiscard]] Patch read(const Window& window) const;
  [[nodiscard]] bool may_hold_data(const Window& window) const;
  /// See Image::coarse_mask.
  [[nodiscard]] std::vector<std::uint8_t> coarse_mask(const Window& window, int step) const;
  void close() const;

 private:
  bool keeps_gaps_;
  std::vector<Raster> rasters_;
  std::vector<Resampler> resamplers_;
  std::vector<int> places_;
  int image_bands_ = 0;
  Window footprint_;
};

}  // namespace potters
