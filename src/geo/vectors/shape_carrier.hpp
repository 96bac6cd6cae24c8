#pragma once

#include <vector>

#include "base/parallel/threads.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/gdal/geo_grid.hpp"

namespace potters {

/// Carries shapes from their own CRS into a grid's pixel coordinates, so that a polygon covers the pixels whose
/// centres lie inside it in that CRS. Any threads may use it at once.
///
/// The grid is cut into charts, on each of which the two systems map smoothly onto each other; most grids are one.
/// A shape is clipped to a chart, so that no distant vertex is projected, then densified, since straight edges
/// curve, and then reprojected. Longitudes count modulo a turn. The small charts at a pole or at a projection's
/// seam never become smooth, so there each pixel's centre is tested, and lines are left out.
class ShapeCarrier {
 public:
  /// All shapes lie within `bounds`. An empty `crs` is the grid's.
  ShapeCarrier(const std::string& crs, const Box& bounds, const GeoGrid& grid);

  struct Carried {
    std::vector<gdal::Geometry> parts;  ///< They may overlap, and reach beyond the grid.
    bool repaired = false;              ///< Whether a polygon was not valid.
  };
  [[nodiscard]] Carried carry(OGRGeometryH shape) const;
  /// The pixels that a shape within a box may cover.
  [[nodiscard]] Window reach(const Box& box) const;
  /// A box in the shapes' CRS outside which none can touch the grid; nothing if there is no such box to be sure of.
  [[nodiscard]] std::optional<Box> bounds() const;

 private:
  struct Chart {
    Window pixels;
    Box box;                  ///< Holds those pixels, in the shapes' CRS.
    double longest_edge = 0;  ///< One that is no longer stays straight on the grid; 0 if the chart is not smooth.
  };

  void add_charts(const Window& pixels, const Box& bounds);
  /// The longest edge that stays straight within a box, or 0 if the box does not map smoothly onto those pixels.
  [[nodiscard]] double longest_edge(const Box& box, const Window& pixels) const;
  /// The whole turns of longitude that bring a box onto another, or just 0 if they meet as they are.
  [[nodiscard]] std::vector<double> shifts_onto(const Box& box, const Box& other) const;
  void carry_part(gdal::Geometry part, Carried& carried) const;
  [[nodiscard]] gdal::Geometry reprojected(gdal::Geometry shape, const Chart& chart) const;
  [[nodiscard]] gdal::Geometry covered_pixels(OGRGeometryH polygon, const Chart& chart) const;

  Window extent_;
  mutable Pool<PixelTransform> to_pixels_;
  mutable Pool<PixelTransform> from_pixels_;
  double turn_;
  std::vector<Chart> charts_;
};

}  // namespace potters
