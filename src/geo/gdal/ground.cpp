#include "geo/gdal/ground.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "base/core/numbers.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters {
namespace {

using Point3 = std::array<double, 3>;

/// Metres from the Earth's centre, in which neither the poles nor the antimeridian are special.
Point3 on_ellipsoid(double longitude, double latitude) {
  constexpr double kSemiMajorAxis = 6'378'137;
  constexpr double kSquaredEccentricity = 0.00669437999014;
  constexpr double kDegree = std::numbers::pi / 180;
  const double sine = std::sin(latitude * kDegree);
  const double normal = kSemiMajorAxis / std::sqrt(1 - kSquaredEccentricity * sine * sine);
  const double parallel = normal * std::cos(latitude * kDegree);
  return {parallel * std::cos(longitude * kDegree), parallel * std::sin(longitude * kDegree),
          normal * (1 - kSquaredEccentricity) * sine};
}

/// From a pixel's left edge to its right one, and from its top to its bottom.
std::array<Point3, 2> pixel_axes(const PixelTransform& to_degrees, int column, int row) {
  std::array x{column + 0.0, column + 1.0, column + 0.5, column + 0.5};
  std::array y{row + 0.5, row + 0.5, row + 0.0, row + 1.0};
  to_degrees.apply(x, y);
  std::array<Point3, 2> axes{};
  for (std::size_t a = 0; a < axes.size(); ++a) {
    std::ranges::transform(on_ellipsoid(x[2 * a + 1], y[2 * a + 1]), on_ellipsoid(x[2 * a], y[2 * a]),
                           axes[a].begin(), std::minus{});
  }
  return axes;
}

/// Not a number for a pixel that lies off the Earth.
double ground_area(const PixelTransform& to_degrees, int column, int row) {
  const auto [u, v] = pixel_axes(to_degrees, column, row);
  return std::hypot(u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]);
}

/// Over 10 km, a straight line follows the area to a part in a million.
int measuring_step(double pixel_area) {
  return static_cast<int>(std::clamp(ratio(10'000, std::sqrt(pixel_area)), 1.0, 64.0));
}

}  // namespace

Ground::Ground(GeoGrid grid)
    : grid_(std::move(grid)),
      nominal_area_(grid_.pixel_area()),
      on_earth_(known() && OSRIsLocal(gdal::parse_crs(grid_.crs).get()) == 0),
      step_(measuring_step(nominal_area_)),
      to_degrees_([this] { return PixelTransform(grid_, {.crs = crs_wkt(kLongitudeLatitude)}); }) {}

std::vector<double> Ground::areas(const Window& window) const {
  std::vector<double> result(window.area(), nominal_area_);
  if (!on_earth_) return result;
  const auto to_degrees = to_degrees_.borrow();
  Window knots{window.x / step_, window.y / step_};
  knots.width = (window.right() - 1) / step_ + 2 - knots.x;
  knots.height = (window.bottom() - 1) / step_ + 2 - knots.y;
  std::vector<double> measured;
  for_each_pixel(knots, [&](int i, int j) { measured.push_back(ground_area(*to_degrees, i * step_, j * step_)); });

  const auto between = [](double from, double to, int steps, int step) {
    return from + (to - from) * steps / step;
  };
  for (int y = window.y; y < window.bottom(); ++y) {
    for (int x = window.x; x < window.right();) {
      const double* above = &measured[knots.index(x / step_, y / step_)];
      const double left = between(above[0], above[knots.width], y % step_, step_);
      const double slope = (between(above[1], above[knots.width + 1], y % step_, step_) - left) / step_;
      const int past_knot = x % step_;
      const int size = std::min(step_ - past_knot, window.right() - x);
      double* run = &result[window.index(x, y)];
      for (int i = 0; i < size; ++i) run[i] = left + slope * (past_knot + i);
      for (int i = 0; i < size && !std::isfinite(slope); ++i) {
        const double area = ground_area(*to_degrees, x + i, y);
        run[i] = std::isfinite(area) ? area : 0;
      }
      x += size;
    }
  }
  return result;
}

double Ground::width() const {
  if (!on_earth_) return grid_.width * std::sqrt(nominal_area_);
  const Point3 across = pixel_axes(*to_degrees_.borrow(), grid_.width / 2, grid_.height / 2).front();
  const double metres = grid_.width * std::hypot(across[0], across[1], across[2]);
  return std::isfinite(metres) ? metres : 0;
}

}  // namespace potters
