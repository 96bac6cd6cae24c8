#pragma once

#include <memory>
#include <string>
#include <vector>

#include "geo/gdal/ground.hpp"
#include "geo/rasters/placed_raster.hpp"

namespace potters {

/// A raster that is not of spectra, or several side by side, seen on an image's grid and nowhere beyond it.
///
/// Codes come from the nearest pixel, and measures are interpolated. A measure of one band may be a height, so its
/// slope follows as a second. That is found on the file's own grid, in its units a metre, and so does not depend on
/// the image's pixels.
class OtherLayer : public PixelSource {
 public:
  /// The layers of some files. Throws if one cannot be such a layer.
  static std::vector<std::unique_ptr<OtherLayer>> open_all(const std::vector<std::string>& paths, bool categorical,
                                                           const GeoGrid& grid, const ScratchSpace& scratch,
                                                           std::vector<std::string>& warnings);

  OtherLayer(const Raster& first, bool categorical, GeoGrid grid);

  [[nodiscard]] bool is_categorical() const { return categorical_; }
  /// Without the slope.
  [[nodiscard]] int own_bands() const { return own_bands_; }
  /// By which a model knows it: the name of its first file, without folder or extension.
  [[nodiscard]] std::string stem() const;
  /// Of that file.
  [[nodiscard]] const GeoGrid& own_grid() const { return own_grid_; }

  [[nodiscard]] std::string name() const override { return path_; }
  [[nodiscard]] Window extent() const override { return grid_.extent(); }
  [[nodiscard]] int bands() const override { return own_bands_ + (has_slope() ? 1 : 0); }
  [[nodiscard]] Patch read(const Window& window) const override;
  [[nodiscard]] bool may_hold_data(const Window& window) const override;
  [[nodiscard]] bool has_wide_strips() const override {
    return !files_.empty() && files_.front().raster.has_wide_strips();
  }
  [[nodiscard]] std::int64_t reader_bytes() const override;
  void close() const override;

 private:
  struct File {
    Raster raster;
    Resampler resampler;
    std::unique_ptr<Ground> ground;
  };

  [[nodiscard]] bool has_slope() const { return !categorical_ && own_bands_ == 1; }
  /// Takes a raster as a tile, unless it has other bands or covers much of the same land.
  bool take(const Raster& raster);
  [[nodiscard]] Patch read_file(const File& file, const Window& window) const;

  std::string path_;
  bool categorical_;
  int own_bands_;
  GeoGrid own_grid_;
  GeoGrid grid_;
  std::vector<Window> taken_;  ///< Where each file lies on the first one's grid.
  std::vector<File> files_;    ///< Those that touch the image.
};

}  // namespace potters
