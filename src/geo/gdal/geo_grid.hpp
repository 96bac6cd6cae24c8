#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "base/grid/window.hpp"

namespace potters {

inline constexpr const char* kLongitudeLatitude = "EPSG:4326";

/// A rectangle of coordinates.
struct Box {
  double west = 0;
  double south = 0;
  double east = 0;
  double north = 0;

  /// From "west,south,east,north" in degrees; nothing if the text is not four numbers. The east of a box across
  /// 180° is above 180.
  static std::optional<Box> parse(const std::string& text);
  /// The least box around the finite points, if there are any.
  static std::optional<Box> around(std::span<const double> x, std::span<const double> y);
  /// The pixels that a box of pixel coordinates touches.
  [[nodiscard]] Window pixels() const;
};

/// Where an image's pixels lie on the Earth.
struct GeoGrid {
  int width = 0;
  int height = 0;
  std::array<double, 6> transform{0, 1, 0, 0, 0, 1};  ///< GDAL's geotransform.
  std::string crs;                                    ///< WKT; empty if unknown.

  /// North up, with square pixels of that size whose edges lie at its multiples, and no extent.
  static GeoGrid lattice(const std::string& crs, double pixel_size) {
    return {0, 0, {0, pixel_size, 0, 0, 0, -pixel_size}, crs};
  }
  /// One pixel that covers the box.
  static GeoGrid covering(const Box& box, const std::string& crs);

  bool operator==(const GeoGrid&) const = default;

  [[nodiscard]] Window extent() const { return {0, 0, width, height}; }
  [[nodiscard]] bool georeferenced() const { return transform != GeoGrid().transform; }
  /// Whether its pixels are plainly the smaller.
  [[nodiscard]] bool finer_than(const GeoGrid& other) const;
  /// The same lattice over another window, which may reach beyond this one.
  [[nodiscard]] GeoGrid cropped(const Window& window) const;
  /// In square metres on the ground, at the centre; 0 if the CRS is unknown.
  [[nodiscard]] double pixel_area() const;
  /// The bounds and the CRS, for messages.
  [[nodiscard]] std::string describe() const;
  /// The bounds in the pixel coordinates of another grid, if they can be found.
  [[nodiscard]] std::optional<Box> bounds_on(const GeoGrid& other) const;
  /// Where this grid's first pixel lies on another, if every pixel's centre falls well inside its own pixel there.
  [[nodiscard]] std::optional<Window> aligned_window_on(const GeoGrid& other) const;
};

/// Throws, naming the file, if a grid is beyond the limits on size.
void require_usable_size(const GeoGrid& grid, const std::string& name);

/// Loads GDAL's drivers and opens PROJ's database ahead of their first use.
void start_projections();

/// WKT for anything that names a CRS, such as "EPSG:27700".
std::string crs_wkt(const std::string& text);

/// False for none, and for a site's own grid.
bool is_on_earth(const std::string& crs);

/// Carries pixel coordinates of one grid to another, exactly. For one thread at a time.
class PixelTransform {
 public:
  PixelTransform(const GeoGrid& from, const GeoGrid& to);

  /// In place. Points that cannot be carried become infinite. Longitudes come to lie within half a turn of the
  /// other grid's middle, if it has an extent: so a grid may run past 180°, or from 0 to 360°.
  void apply(std::span<double> x, std::span<double> y) const { carry(x, y, middle_); }
  /// Likewise, but within half a turn of a pixel of the other grid,
  void apply_near(std::span<double> x, std::span<double> y, double column, double row) const;
  /// or of where `apply` puts a pixel of this one. Points around that then stay together.
  void apply_around(std::span<double> x, std::span<double> y, double column, double row) const;

  /// A whole turn in the other grid's units, if those are of longitude; or else 0.
  [[nodiscard]] double turn() const { return turn_; }

 private:
  void carry(std::span<double> x, std::span<double> y, std::optional<double> longitude) const;

  std::array<double, 6> placement_;
  double turn_;
  std::optional<double> middle_;
  std::array<double, 6> forward_;
  std::array<double, 6> inverse_{};
  std::shared_ptr<void> reprojection_;
};

}  // namespace potters
