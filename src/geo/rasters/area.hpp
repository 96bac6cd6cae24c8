#pragma once

#include <memory>
#include <string>

#include "base/grid/patch.hpp"
#include "base/parallel/context.hpp"
#include "geo/vectors/rasteriser.hpp"

namespace potters {

/// A grid cut down to an area of interest, and that area's mask.
class Area {
 public:
  /// `aoi` is a box in degrees or a file of polygons; empty for the whole grid. Unless it `crops`, the grid stays.
  Area(const GeoGrid& grid, const std::string& aoi, const ScratchSpace& scratch, bool crops = true);

  [[nodiscard]] const GeoGrid& grid() const { return grid_; }
  [[nodiscard]] bool is_whole() const { return !outline_; }
  [[nodiscard]] bool may_cover(const Window& window) const {
    return !outline_ || outline_->pieces().has_any_in(window);
  }
  /// Makes the pixels outside the area invalid. The patch's window counts in units of `step` pixels.
  void mask(Patch& patch, int step = 1) const;

 private:
  GeoGrid grid_;
  std::unique_ptr<Rasteriser> outline_;
};

}  // namespace potters
