#pragma once

#include <optional>
#include <string>
#include <vector>

#include "geo/imagery/block_cache.hpp"
#include "geo/imagery/mask_coding.hpp"
#include "geo/imagery/scene.hpp"
#include "geo/rasters/raster.hpp"
#include "geo/rasters/resampler.hpp"

namespace potters {

/// Which bands to take from each scene, and how.
struct BandRecipe {
  std::vector<std::string> bands;  ///< As the user names them.
  Scaling scaling;                 ///< In place of the product's and the files' own.
  std::optional<double> nodata;
  int retries = 5;

  [[nodiscard]] Raster open(const Asset& asset) const;
  /// The user's, or else the product's, the file's tags, or what is usual for such products. No scale if none says.
  [[nodiscard]] Scaling scaling_of(const Asset& asset, const BandInfo& tags) const;
};

/// A scene's open files, seen on the composite's grid. Any threads may read at once.
class SceneReader {
 public:
  SceneReader(const Scene& scene, const BandRecipe& recipe, const GeoGrid& grid);

  /// The bands as reflectance, then one that is 1 where the sky is clear. Valid where every band has data.
  [[nodiscard]] Patch read(const Window& window, BlockCache& blocks) const;

  /// What its files hold for each thread that has read them.
  [[nodiscard]] std::int64_t open_bytes() const;

 private:
  struct File {
    Raster raster;
    int band = 0;
    double scale = 1;
    double offset = 0;
    std::vector<double> not_data;
  };
  /// Files on one grid are resampled together.
  struct Group {
    Resampler resampler;
    std::vector<File> files;
  };

  void add_file(const Asset& asset, int band, const BandRecipe& recipe, const GeoGrid& grid);

  int bands_;
  const MaskCoding* coding_;  ///< Null if it has no mask.
  std::vector<Group> groups_;
};

}  // namespace potters
