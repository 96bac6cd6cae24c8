#pragma once

#include <array>
#include <string>

#include "geo/gdal/crs_facts.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/picture.hpp"

namespace potters {

/// A map on paper, as large as some room allows, with the axes of its CRS running right and up. Lengths are in
/// millimetres, and the results are SVG.
class MapFrame {
 public:
  MapFrame(const GeoGrid& grid, const CrsFacts& crs, double most_width, double most_height);

  /// On paper, of one unit of the CRS's second axis.
  [[nodiscard]] double scale() const { return scale_; }

  /// A picture of the whole grid, under the lines of the CRS and their labels.
  [[nodiscard]] std::string map(const Picture& picture) const;
  /// These are empty where the grid has no size on the ground, or no place on the Earth.
  [[nodiscard]] std::string scale_bar() const;
  [[nodiscard]] std::string north_arrow() const;
  /// Of the map's scale at its centre, as 25000 for 1:25,000; or 0.
  [[nodiscard]] double denominator() const { return 1000 * metres_; }

 private:
  /// From pixels to paper, as a direction.
  [[nodiscard]] std::array<double, 2> step_of(double columns, double rows) const;
  [[nodiscard]] std::string grid_lines(bool of_x) const;

  const GeoGrid& grid_;
  bool is_geographic_;
  std::array<double, 6> transform_;
  Box box_;               ///< In the CRS, of all that the frame holds.
  double narrowing_ = 1;  ///< Of the first axis: a degree of longitude is the shorter.
  double scale_ = 0;
  double width_ = 0;
  double height_ = 0;
  double metres_ = 0;  ///< On the ground, of a millimetre.
};

}  // namespace potters
