#pragma once

#include <optional>
#include <string>
#include <vector>

#include "geo/area.hpp"
#include "geo/pixel_source.hpp"
#include "geo/raster.hpp"

#include "geo/resampler.hpp"

namespace potters {

/// The user's rasters, stacked as the bands of one image on one grid.
class Image : public PixelSource {
 public:
  explicit Image(const ImageInput& input);

  [[nodiscard]] const GeoGrid& grid() const { return area_->grid(); }
  /// Empty where the file names none.
  [[nodiscard]] std::vector<std::string> band_names() const;
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  /// Puts the bands in the order of a model's, by name if both have the same names. Throws if their numbers differ.
  void match_bands(const std::vector<std::string>& names, const std::string& model_name);

  /// Whether every `step`-th pixel is valid, as far as a quick look at each file's first band shows. The window
  /// counts in steps, and so does the result, which has no bands.
  [[nodiscard]] Patch coarse_mask(const Window& window, int step) const;

  [[nodiscard]] std::string name() const override;
  [[nodiscard]] Window extent() const override { return grid().extent(); }
  [[nodiscard]] int bands() const override { return static_cast<int>(places_.size()); }
  [[nodiscard]] Patch read(const Window& window) const override;
  [[nodiscard]] bool may_hold_data(const Window& window) const override;
  [[nodiscard]] Window block() const override { return rasters_.front().block(); }
  void close() const override;

 private:
  [[nodiscard]] GeoGrid finest_grid() const;

  std::vector<Raster> rasters_;
  std::vector<Resampler> resamplers_;
  std::optional<Area> area_;
  std::vector<int> places_;  ///< For each band of the files, in order, its place in the image.
  std::vector<std::string> warnings_;
};

/// "band 3 (nir)"
std::string describe_band(const std::vector<std::string>& names, int band);

}  // namespace potters
