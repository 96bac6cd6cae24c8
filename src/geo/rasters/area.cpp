#include "geo/rasters/area.hpp"

#include <numeric>

#include "base/core/error.hpp"

namespace potters {

Area::Area(const GeoGrid& grid, const std::string& aoi) : grid_(grid) {
  if (aoi.empty()) return;
  const VectorLayer layer = VectorLayer::area_of_interest(aoi);
  if (Box::parse(aoi) && grid.crs.empty())
    throw bad_input("--aoi {}: the image has no CRS to place degrees in", aoi);
  std::vector<int> features(layer.ids.size());
  std::iota(features.begin(), features.end(), 0);
  const Window footprint = Rasteriser(layer, features, grid).footprint();
  if (footprint.empty()) {
    throw bad_input("{}: the area of interest ({}) misses the image ({})", aoi, layer.bounds().describe(),
                    grid.describe());
  }
  grid_ = grid.cropped(footprint);
  outline_.emplace(layer, features, grid_);
}

void Area::mask(Patch& patch, int step) const {
  if (!outline_) return;
  const std::vector<int> features = outline_->burn(patch.window, Rasteriser::Winner::last, step);
  for (int p = 0; p < patch.pixels(); ++p) patch.valid[p] &= features[p] != Rasteriser::kNoFeature ? 1 : 0;
}

}  // namespace potters
