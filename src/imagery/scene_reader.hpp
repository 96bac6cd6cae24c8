#pragma once

#include <optional>
#include <string>
#include <vector>

#include "geo/raster.hpp"
#include "geo/resampler.hpp"
#include "imagery/scene.hpp"

namespace potters {

/// Which bands to take from each scene, and how.
struct BandRecipe {
  std::vector<std::string> keys;
  std::optional<double> scale;  ///< In place of the catalogue's and the files' own.
  std::optional<double> offset;
  std::optional<double> nodata;
};

/// Whether a Sentinel-2 scene class shows the ground: not nodata, defective, shadow, cloud, cirrus or snow, and not
/// one of the stray codes that lossy compression leaves.
bool is_clear_class(float scene_class);

/// A scene's open files, seen on the composite's grid. Any threads may read at once.
class SceneReader {
 public:
  SceneReader(const Scene& scene, const BandRecipe& recipe, const GeoGrid& grid);

  /// The bands as reflectance, then one that is 1 where the sky is clear. Valid where every band has data.
  [[nodiscard]] Patch read(const Window& window) const;

 private:
  struct File {
    Raster raster;
    int band = 0;
    double scale = 1;
    double offset = 0;
  };
  /// Files on one grid are resampled together.
  struct Group {
    Resampler resampler;
    std::vector<File> files;
  };

  void add_file(const Asset& asset, int band, const BandRecipe& recipe, const GeoGrid& grid);

  int bands_;
  std::vector<Group> groups_;
};

}  // namespace potters
