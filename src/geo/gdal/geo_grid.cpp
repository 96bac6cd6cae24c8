#include "geo/gdal/geo_grid.hpp"

#include <cmath>
#include <numbers>
#include <vector>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters {
namespace {

void apply_affine(const std::array<double, 6>& t, std::span<double> x, std::span<double> y) {
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double column = x[i];
    x[i] = t[0] + column * t[1] + y[i] * t[2];
    y[i] = t[3] + column * t[4] + y[i] * t[5];
  }
}

/// A regular lattice of pixel coordinates over a whole grid, edges included.
struct ProbePoints {
  explicit ProbePoints(const GeoGrid& grid) {
    constexpr int kSteps = 16;
    for_each_pixel({0, 0, kSteps + 1, kSteps + 1}, [&](int column, int row) {
      x.push_back(grid.width * ratio(column, kSteps));
      y.push_back(grid.height * ratio(row, kSteps));
    });
  }
  std::vector<double> x;
  std::vector<double> y;
};

}  // namespace

std::optional<Box> Box::parse(const std::string& text) {
  std::vector<double> numbers;
  for (const std::string& part : split(text, ',')) {
    const auto number = parse_number(part);
    if (!number) return std::nullopt;
    numbers.push_back(*number);
  }
  if (numbers.size() != 4) return std::nullopt;
  Box box{numbers[0], numbers[1], numbers[2], numbers[3]};
  const bool is_in_range =
      std::abs(box.west) <= 180 && std::abs(box.east) <= 180 && box.south >= -90 && box.north <= 90;
  if (box.west - box.east > 180) box.east += 360;
  if (!is_in_range || box.west >= box.east || box.south >= box.north) {
    throw bad_input(
        "{}: a box is west,south,east,north in degrees, with west < east, unless it crosses 180°, and south < "
        "north",
        text);
  }
  return box;
}

std::optional<Box> Box::around(std::span<const double> x, std::span<const double> y) {
  std::optional<Box> box;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!std::isfinite(x[i]) || !std::isfinite(y[i])) continue;
    const Box so_far = box.value_or(Box{x[i], y[i], x[i], y[i]});
    box = {std::min(so_far.west, x[i]), std::min(so_far.south, y[i]), std::max(so_far.east, x[i]),
           std::max(so_far.north, y[i])};
  }
  return box;
}

Window Box::pixels() const {
  constexpr double kRounding = 1e-6;
  const auto floor = [](double value) { return static_cast<int>(std::floor(std::clamp(value, -1e9, 1e9))); };
  const int x = floor(west + kRounding);
  const int y = floor(south + kRounding);
  return {x, y, std::max(1, floor(east - kRounding) + 1 - x), std::max(1, floor(north - kRounding) + 1 - y)};
}

GeoGrid GeoGrid::covering(const Box& box, const std::string& crs) {
  return {1, 1, {box.west, box.east - box.west, 0, box.north, 0, box.south - box.north}, crs};
}

GeoGrid GeoGrid::cropped(const Window& window) const {
  GeoGrid result{window.width, window.height, transform, crs};
  result.transform[0] += window.x * transform[1] + window.y * transform[2];
  result.transform[3] += window.x * transform[4] + window.y * transform[5];
  return result;
}

bool GeoGrid::finer_than(const GeoGrid& other) const {
  if (transform == other.transform || !georeferenced()) return false;
  constexpr double kPlainly = 0.8;
  const auto middle_on = [](const GeoGrid& own, const GeoGrid& on) {
    return own.cropped({own.width / 2, own.height / 2, 1, 1}).bounds_on(on);
  };
  const auto area = [](const Box& box) { return (box.east - box.west) * (box.north - box.south); };
  const auto pixel = middle_on(*this, other);
  // They are compared where both are, since the middle of a continent may be far from there.
  const auto theirs =
      pixel && !pixel->pixels().intersection(other.extent()).empty() ? std::nullopt : middle_on(other, *this);
  return theirs ? kPlainly * area(*theirs) > 1 : pixel && area(*pixel) < kPlainly;
}

double GeoGrid::pixel_area() const {
  const gdal::Crs system = gdal::parse_crs(crs);
  if (!system || !georeferenced()) return 0;
  const double units = OSRIsGeographic(system.get()) != 0 ? 0 : OSRGetLinearUnits(system.get(), nullptr);
  const double nominal = std::abs(transform[1] * transform[5] - transform[2] * transform[4]) * units * units;
  if (OSRIsLocal(system.get()) != 0) return nominal;

  std::array x{width / 2.0, width / 2.0 + 1, width / 2.0};
  std::array y{height / 2.0, height / 2.0, height / 2.0 + 1};
  PixelTransform(*this, {.crs = crs_wkt(kLongitudeLatitude)}).apply_around(x, y, x[0], y[0]);
  constexpr double kDegree = std::numbers::pi / 180;
  constexpr double kSemiMinorAxis = 6'356'752.314;
  constexpr double kSquaredEccentricity = 0.00669438;
  const double radius =
      kSemiMinorAxis * kDegree / (1 - kSquaredEccentricity * std::pow(std::sin(y[0] * kDegree), 2));
  const double ground = std::abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])) * radius * radius *
                        std::cos(y[0] * kDegree);
  // A national grid's own figure is what its users expect; Web Mercator's is far out.
  return std::isfinite(ground) && std::abs(ground - nominal) > 0.02 * ground ? ground : nominal;
}

std::string GeoGrid::describe() const {
  if (!georeferenced()) return fmt::format("{} x {} pixels with no georeferencing", width, height);
  const Box box = bounds_on(GeoGrid()).value_or(Box());
  const gdal::Crs system = gdal::parse_crs(crs);
  return fmt::format("x {:.9g} to {:.9g}, y {:.9g} to {:.9g} in {}", box.west, box.east, box.south, box.north,
                     system ? gdal::text_or_empty(OSRGetName(system.get())) : "an unknown CRS");
}

std::optional<Box> GeoGrid::bounds_on(const GeoGrid& other) const {
  ProbePoints points(*this);
  PixelTransform(*this, other).apply_around(points.x, points.y, width / 2.0, height / 2.0);
  return Box::around(points.x, points.y);
}

std::optional<Window> GeoGrid::aligned_window_on(const GeoGrid& other) const {
  const ProbePoints here(*this);
  ProbePoints there = here;
  PixelTransform(*this, other).apply(there.x, there.y);
  const double dx = std::round(there.x[0]);
  const double dy = std::round(there.y[0]);
  for (std::size_t i = 0; i < here.x.size(); ++i) {
    if (!(std::hypot(there.x[i] - here.x[i] - dx, there.y[i] - here.y[i] - dy) < 0.25)) return std::nullopt;
  }
  if (std::hypot(dx, dy) > 1e9) return std::nullopt;
  return Window{static_cast<int>(dx), static_cast<int>(dy), width, height};
}

void require_usable_size(const GeoGrid& grid, const std::string& name) {
  if (std::max(grid.width, grid.height) <= kMaxSide && grid.extent().area() <= kMaxPixels) return;
  throw bad_input("{}: is {} x {} pixels, and the limits are {} a side and {:.0e} in all; is its header damaged?",
                  name, grid.width, grid.height, kMaxSide, static_cast<double>(kMaxPixels));
}

void start_projections() {
  gdal::start();
  OSRImportFromEPSG(gdal::Crs(OSRNewSpatialReference(nullptr)).get(), 4326);
  gdal::take_failure();  // A job that needs the database will tell of it.
}

std::string crs_wkt(const std::string& text) { return gdal::to_wkt(gdal::parse_crs(text).get()); }

bool is_on_earth(const std::string& crs) {
  const gdal::Crs system = gdal::parse_crs(crs);
  return system && OSRIsLocal(system.get()) == 0;
}

PixelTransform::PixelTransform(const GeoGrid& from, const GeoGrid& to)
    : placement_(to.transform),
      turn_(gdal::turn_of(to.crs)),
      forward_(from.transform),
      reprojection_(gdal::transformation(from.crs, to.crs)) {
  if (to.width > 0) middle_ = placement_[0] + (placement_[1] * to.width + placement_[2] * to.height) / 2;
  std::array<double, 6> transform = to.transform;
  if (GDALInvGeoTransform(transform.data(), inverse_.data()) == 0) throw bad_input("the pixel size is zero");
}

void PixelTransform::apply_near(std::span<double> x, std::span<double> y, double column, double row) const {
  carry(x, y, placement_[0] + placement_[1] * column + placement_[2] * row);
}

void PixelTransform::apply_around(std::span<double> x, std::span<double> y, double column, double row) const {
  if (turn_ > 0) apply({&column, 1}, {&row, 1});
  std::isfinite(column + row) ? apply_near(x, y, column, row) : apply(x, y);
}

void PixelTransform::carry(std::span<double> x, std::span<double> y, std::optional<double> longitude) const {
  apply_affine(forward_, x, y);
  if (reprojection_) {
    std::vector<int> carried(x.size());
    OCTTransformEx(reprojection_.get(), count(x), x.data(), y.data(), nullptr, carried.data());
    gdal::take_failure();
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (carried[i] == 0) x[i] = y[i] = HUGE_VAL;
    }
  }
  for (double& own : turn_ > 0 && longitude ? x : std::span<double>()) {
    // The edges of a grid of the whole world stay where they are.
    if (std::isfinite(own) && std::abs(own - *longitude) > turn_ * (0.5 + 1e-9))
      own -= turn_ * std::round((own - *longitude) / turn_);
  }
  apply_affine(inverse_, x, y);
}

}  // namespace potters
