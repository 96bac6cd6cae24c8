#include "products/publication/map_frame.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/core/numbers.hpp"
#include "geo/gdal/ground.hpp"
#include "products/pages/map_figures.hpp"

namespace potters {

namespace {

/// For the labels, on the left and below.
constexpr double kLabelRoom = 5;
/// A sliver of a map still gets a frame that has room for them.
constexpr double kLeastSide = 40;

}  // namespace

MapFrame::MapFrame(const GeoGrid& grid, const CrsFacts& crs, double most_width, double most_height)
    : grid_(grid),
      is_geographic_(crs.is_geographic),
      transform_(grid.georeferenced() ? grid.transform : std::array<double, 6>{0, 1, 0, 0, 0, -1}) {
  box_ = GeoGrid{grid.width, grid.height, transform_}.bounds_on(GeoGrid()).value_or(Box{0, 0, 1, 1});
  const double x = std::midpoint(box_.west, box_.east);
  const double y = std::midpoint(box_.south, box_.north);
  if (is_geographic_) narrowing_ = std::max(0.05, std::cos(y * std::numbers::pi / 180));
  const double across = narrowing_ * (box_.east - box_.west);
  scale_ =
      std::min((most_width - kLabelRoom - 1) / across, (most_height - kLabelRoom - 1) / (box_.north - box_.south));
  if (const Ground ground(grid); ground.known()) {
    const auto [right, down] = step_of(grid.width, 0);
    metres_ = ground.width() / std::hypot(right, down);
  }
  width_ = std::max(kLeastSide, scale_ * across);
  height_ = std::max(kLeastSide, scale_ * (box_.north - box_.south));
  const double half_width = width_ / (2 * scale_ * narrowing_);
  const double half_height = height_ / (2 * scale_);
  box_ = {x - half_width, y - half_height, x + half_width, y + half_height};
}

std::array<double, 2> MapFrame::step_of(double columns, double rows) const {
  return {scale_ * narrowing_ * (transform_[1] * columns + transform_[2] * rows),
          -scale_ * (transform_[4] * columns + transform_[5] * rows)};
}

std::string MapFrame::grid_lines(bool of_x) const {
  constexpr double kWidestSpacing = 50;
  const double per_unit = of_x ? scale_ * narrowing_ : scale_;
  const double length = of_x ? width_ : height_;
  const double step = round_length(kWidestSpacing / per_unit);
  const double first = std::ceil((of_x ? box_.west : box_.south) / step);
  std::string markup;
  for (int n = 0; n * step * per_unit <= length; ++n) {
    const double value = (first + n) * step + 0.0;
    const double at = per_unit * (of_x ? value - box_.west : box_.north - value);
    if (at < 0 || at > length) break;
    markup += of_x ? fmt::format(R"(<path d="M{:.2f} 0V{:.2f}"/>)", at, height_ + 1)
                   : fmt::format(R"(<path d="M-1 {:.2f}H{:.2f}"/>)", at, width_);
    std::string label = fmt::format("{:.10g}", value);
    if (is_geographic_) {
      const double degrees = of_x ? std::remainder(value, 360) : value;
      label = fmt::format("{:.10g}°{}", std::abs(degrees),
                          degrees == 0 ? ""
                          : of_x       ? (degrees < 0 ? "W" : "E")
                                       : (degrees < 0 ? "S" : "N"));
    }
    const double reach = 0.8 * count(label);
    if (at < reach || at > length - reach) continue;
    markup +=
        of_x ? fmt::format(R"(<text x="{:.2f}" y="{:.2f}">{}</text>)", at, height_ + 3.8, label)
             : fmt::format(R"svg(<text transform="translate(-1.8 {:.2f}) rotate(-90)">{}</text>)svg", at, label);
  }
  return markup;
}

std::string MapFrame::map(const Picture& picture) const {
  const auto [a, b] = step_of(ratio(grid_.width, picture.width), 0);
  const auto [c, d] = step_of(0, ratio(grid_.height, picture.height));
  const std::string image =
      fmt::format(R"svg(<image width="{}" height="{}" transform="matrix({} {} {} {} {} {})" href="{}"/>)svg",
                  picture.width, picture.height, a, b, c, d, scale_ * narrowing_ * (transform_[0] - box_.west),
                  scale_ * (box_.north - transform_[3]), png_url(png_of(picture)));
  return fmt::format(
      R"(<svg class="frame" role="img" aria-label="The map" width="{0:.2f}mm" height="{1:.2f}mm" viewBox="{2} -.5 {0:.2f} {1:.2f}">{3}<g class="grid">{4}</g><rect width="{5:.2f}" height="{6:.2f}"/></svg>)",
      width_ + kLabelRoom + 1, height_ + kLabelRoom + 1, -kLabelRoom, image,
      grid_.georeferenced() ? grid_lines(true) + grid_lines(false) : "", width_, height_);
}

std::string MapFrame::scale_bar() const {
  constexpr double kLongest = 55;
  if (metres_ <= 0) return "";
  const double metres = round_length(kLongest * metres_);
  const double length = metres / metres_;
  return fmt::format(
      R"(<svg class="bar" role="img" aria-label="Scale" width="{0:.2f}mm" height="8mm" viewBox="-5 0 {0:.2f} 8"><rect y="4.5" width="{1:.3f}" height="1.8"/>)"
      R"(<path d="M0 4.5h{2:.3f}v1.8H0z"/><text y="3.3">0</text><text x="{1:.2f}" y="3.3">{3}</text></svg>)",
      length + 13, length, length / 2, distance_text(metres));
}

std::string MapFrame::north_arrow() const {
  constexpr double kDegrees = 1e-4;
  if (!is_on_earth(grid_.crs)) return "";
  const GeoGrid earth{.crs = crs_wkt(kLongitudeLatitude)};
  std::array x{grid_.width / 2.0, grid_.width / 2.0};
  std::array y{grid_.height / 2.0, grid_.height / 2.0};
  PixelTransform(grid_, earth).apply(x, y);
  if (std::abs(y[0]) > 90 - kDegrees) return "";  // At a pole, north is no one direction.
  y[1] += kDegrees;
  PixelTransform(earth, grid_).apply(x, y);
  const auto [right, down] = step_of(x[1] - x[0], y[1] - y[0]);
  if (!std::isfinite(right + down)) return "";
  return fmt::format(
      R"svg(<svg class="north" role="img" aria-label="North" width="13mm" height="13mm" viewBox="-6.5 -6.5 13 13"><g transform="rotate({:.2f})">)svg"
      R"(<path d="M0-2.5L2.2 6L0 4.3L-2.2 6z"/><text y="-3.3">N</text></g></svg>)",
      std::atan2(right, -down) * 180 / std::numbers::pi);
}

}  // namespace potters
