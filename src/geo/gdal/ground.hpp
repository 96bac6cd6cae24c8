#pragma once

#include <cmath>
#include <vector>

#include "base/parallel/threads.hpp"
#include "geo/gdal/geo_grid.hpp"

namespace potters {

/// Areas are summed in whole square centimetres, which add in any order.
inline std::int64_t square_centimetres(double square_metres) { return std::llround(1e4 * square_metres); }
inline double hectares_of(std::int64_t centimetres) { return static_cast<double>(centimetres) / 1e8; }

/// The true size of a grid's pixels on the WGS 84 ellipsoid, whatever its projection distorts. Any threads may use
/// it at once.
class Ground {
 public:
  explicit Ground(GeoGrid grid);

  /// False for a grid with no CRS, whose sizes are all 0.
  [[nodiscard]] bool known() const { return nominal_area_ > 0; }
  /// Each pixel's square metres. They do not depend on the window.
  [[nodiscard]] std::vector<double> areas(const Window& window) const;
  /// The grid's width in metres, at the scale of its centre.
  [[nodiscard]] double width() const;

 private:
  GeoGrid grid_;
  double nominal_area_;
  bool on_earth_;  ///< False for a local CRS, whose own units are all there is.
  int step_;       ///< Areas are measured at every so many pixels, and interpolated.
  mutable Pool<PixelTransform> to_degrees_;
};

}  // namespace potters
