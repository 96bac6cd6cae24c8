#include "geo/vectors/shape_carrier.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "geo/vectors/gdal_shapes.hpp"

namespace potters {
namespace {

/// The images of a regular lattice of points over a box.
struct ProbeLattice {
  static constexpr int kSide = 9;
  static constexpr int kMiddle = kSide * kSide / 2;

  explicit ProbeLattice(const Box& box) {
    for_each_pixel({0, 0, kSide, kSide}, [&](int i, int j) {
      x.push_back(std::lerp(box.west, box.east, ratio(i, kSide - 1)));
      y.push_back(std::lerp(box.south, box.north, ratio(j, kSide - 1)));
    });
  }

  /// How far any lies from where an affine map would put it; infinite if one was lost.
  [[nodiscard]] double bend() const {
    constexpr int kHalf = kSide / 2;
    const auto error = [](const std::vector<double>& v, int i, int j) {
      const double across = (v[kMiddle + kHalf] - v[kMiddle - kHalf]) / (kSide - 1);
      const double down = (v[kMiddle + kHalf * kSide] - v[kMiddle - kHalf * kSide]) / (kSide - 1);
      return v[kMiddle + j * kSide + i] - v[kMiddle] - i * across - j * down;
    };
    double most = 0;
    for_each_pixel({-kHalf, -kHalf, kSide, kSide}, [&](int i, int j) {
      const double distance = std::hypot(error(x, i, j), error(y, i, j));
      most = std::isfinite(distance) ? std::max(most, distance) : HUGE_VAL;
    });
    return most;
  }

  std::vector<double> x;
  std::vector<double> y;
};

/// A map counts as smooth while its bend is less than this share of what it covers.
constexpr double kMostBend = 0.05;

Box box_of_pixels(const Window& w) { return {1.0 * w.x, 1.0 * w.y, 1.0 * w.right(), 1.0 * w.bottom()}; }
double diagonal_of(const Box& box) { return std::hypot(box.east - box.west, box.north - box.south); }
double middle_column(const Window& w) { return w.x + w.width / 2.0; }
double middle_row(const Window& w) { return w.y + w.height / 2.0; }

Box widened(const Box& box, double share) {
  const double across = share * (box.east - box.west);
  const double down = share * (box.north - box.south);
  return {box.west - across, box.south - down, box.east + across, box.north + down};
}

/// Calls `change(x, y)` with the vertices of each of a shape's lines and points, and takes them back.
void change_vertices(OGRGeometryH shape, const std::function<void(std::span<double>, std::span<double>)>& change) {
  for (int i = 0; i < OGR_G_GetGeometryCount(shape); ++i) change_vertices(OGR_G_GetGeometryRef(shape, i), change);
  if (OGR_G_GetGeometryCount(shape) > 0 || OGR_G_IsEmpty(shape) != 0) return;
  std::vector<double> x(OGR_G_GetPointCount(shape));
  std::vector<double> y(x.size());
  OGR_G_GetPoints(shape, x.data(), sizeof(double), y.data(), sizeof(double), nullptr, 0);
  change(x, y);
  for (int i = 0; i < count(x); ++i) OGR_G_SetPoint_2D(shape, i, x[i], y[i]);
}

gdal::Geometry shifted_east(OGRGeometryH shape, double shift) {
  gdal::Geometry copy(OGR_G_Clone(shape));
  if (shift == 0) return copy;
  change_vertices(copy.get(), [=](std::span<double> x, std::span<double> /*y*/) {
    for (double& longitude : x) longitude += shift;
  });
  return copy;
}

}  // namespace

ShapeCarrier::ShapeCarrier(const std::string& crs, const Box& bounds, const GeoGrid& grid)
    : extent_(grid.extent()),
      to_pixels_([own = GeoGrid{.crs = crs}, grid] { return PixelTransform(own, grid); }),
      from_pixels_(
          [own = GeoGrid{.crs = crs.empty() ? grid.crs : crs}, grid] { return PixelTransform(grid, own); }),
      turn_(from_pixels_.borrow()->turn()) {
  add_charts(extent_, bounds);
}

void ShapeCarrier::add_charts(const Window& pixels, const Box& bounds) {
  constexpr int kLeastEdge = 16;
  constexpr int kMostAcross = 256;
  const int edge = std::max(pixels.width, pixels.height);
  const int whole_edge = std::max(extent_.width, extent_.height);
  ProbeLattice probes(box_of_pixels(pixels.grown(1)));
  from_pixels_.borrow()->apply_around(probes.x, probes.y, middle_column(pixels), middle_row(pixels));
  const std::optional<Box> found = Box::around(probes.x, probes.y);
  if (!found && 8 * edge <= whole_edge) return;  // Off the Earth.

  const bool even = found && probes.bend() < kMostBend * diagonal_of(*found);
  const Box box = widened(found.value_or(Box()), 2 * kMostBend);
  if (even && shifts_onto(bounds, box).empty()) return;
  if (const double longest = even ? longest_edge(box, pixels) : 0; longest > 0) {
    charts_.push_back({pixels, box, longest});
  } else if (edge > std::max(kLeastEdge, whole_edge / kMostAcross)) {
    const int width = divide_up(pixels.width, 2);
    const int height = divide_up(pixels.height, 2);
    for_each_pixel({0, 0, 2, 2}, [&](int i, int j) {
      const Window quarter = pixels.intersection({pixels.x + i * width, pixels.y + j * height, width, height});
      if (!quarter.empty()) add_charts(quarter, bounds);
    });
  } else if (found) {
    charts_.push_back({pixels, widened(*found, 1)});
  }
}

double ShapeCarrier::longest_edge(const Box& box, const Window& pixels) const {
  constexpr double kSag = 0.002;  // Pixels.
  ProbeLattice probes(box);
  to_pixels_.borrow()->apply_near(probes.x, probes.y, middle_column(pixels), middle_row(pixels));
  const double size = diagonal_of(box_of_pixels(pixels.grown(1)));
  const double miss = std::hypot(probes.x[ProbeLattice::kMiddle] - middle_column(pixels),
                                 probes.y[ProbeLattice::kMiddle] - middle_row(pixels));
  const double bend = probes.bend();
  if (!(bend < 4 * kMostBend * size && miss < size / 4)) return 0;
  // An edge's sag grows with the square of its length.
  return std::min(box.east - box.west, box.north - box.south) * std::sqrt(kSag / std::max(bend, 1e-12)) / 2;
}

std::vector<double> ShapeCarrier::shifts_onto(const Box& box, const Box& other) const {
  std::vector<double> shifts;
  if (box.south > other.north || box.north < other.south) return shifts;
  for (int turns = turn_ > 0 ? -2 : 0; turns <= (turn_ > 0 ? 2 : 0); ++turns) {
    if (box.west + turns * turn_ <= other.east && box.east + turns * turn_ >= other.west)
      shifts.push_back(turns * turn_);
  }
  return shifts;
}

ShapeCarrier::Carried ShapeCarrier::carry(OGRGeometryH shape) const {
  Carried carried;
  gdal::Geometry linear(OGR_G_GetLinearGeometry(shape, 0, nullptr));
  OGR_G_AssignSpatialReference(linear.get(), nullptr);
  carry_part(std::move(linear), carried);
  gdal::take_failure();
  return carried;
}

void ShapeCarrier::carry_part(gdal::Geometry part, Carried& carried) const {
  if (!part || OGR_G_IsEmpty(part.get()) != 0) return;
  // The parts of a multipolygon go one by one, so that where they overlap they do not cancel.
  if (OGR_GT_IsSubClassOf(OGR_GT_Flatten(OGR_G_GetGeometryType(part.get())), wkbGeometryCollection) != 0) {
    for (int i = 0; i < OGR_G_GetGeometryCount(part.get()); ++i)
      carry_part(gdal::Geometry(OGR_G_Clone(OGR_G_GetGeometryRef(part.get(), i))), carried);
    return;
  }
  const int dimension = OGR_G_GetDimension(part.get());
  if (dimension == 0) {
    change_vertices(part.get(), [&](auto x, auto y) { to_pixels_.borrow()->apply(x, y); });
    if (std::isfinite(OGR_G_GetX(part.get(), 0) + OGR_G_GetY(part.get(), 0)))
      carried.parts.push_back(std::move(part));
    return;
  }
  const Box box = gdal::envelope_of(part.get());
  bool checked = dimension < 2;
  for (const Chart& chart : charts_) {
    for (const double shift : shifts_onto(box, chart.box)) {
      if (!std::exchange(checked, true)) carried.repaired |= gdal::repair(part);
      if (!part) return;
      gdal::Geometry piece = shifted_east(part.get(), shift);
      piece = chart.longest_edge > 0 ? reprojected(std::move(piece), chart)
              : dimension == 2       ? covered_pixels(piece.get(), chart)
                                     : nullptr;
      if (piece) carried.parts.push_back(std::move(piece));
    }
  }
}

gdal::Geometry ShapeCarrier::reprojected(gdal::Geometry shape, const Chart& chart) const {
  const Box own = gdal::envelope_of(shape.get());
  const Box& box = chart.box;
  if (own.west < box.west || own.east > box.east || own.south < box.south || own.north > box.north)
    shape = gdal::clipped(shape.get(), box);
  if (!shape) return nullptr;
  OGR_G_Segmentize(shape.get(), chart.longest_edge);
  bool whole = true;
  change_vertices(shape.get(), [&](std::span<double> x, std::span<double> y) {
    to_pixels_.borrow()->apply_near(x, y, middle_column(chart.pixels), middle_row(chart.pixels));
    whole &= std::ranges::all_of(x, [](double column) { return std::isfinite(column); });
  });
  return whole ? std::move(shape) : nullptr;
}

gdal::Geometry ShapeCarrier::covered_pixels(OGRGeometryH polygon, const Chart& chart) const {
  const Window& w = chart.pixels;
  std::vector<double> x;
  std::vector<double> y;
  for_each_pixel(w, [&](int column, int row) {
    x.push_back(column + 0.5);
    y.push_back(row + 0.5);
  });
  from_pixels_.borrow()->apply_around(x, y, middle_column(w), middle_row(w));
  const std::unique_ptr<_OGRPreparedGeometry, gdal::Releaser<OGRDestroyPreparedGeometry>> prepared(
      OGRCreatePreparedGeometry(polygon));
  const gdal::Geometry centre(OGR_G_CreateGeometry(wkbPoint));
  const auto inside = [&](int column, int row) {
    const std::int64_t p = w.index(column, row);
    if (!prepared || !std::isfinite(x[p] + y[p])) return false;
    OGR_G_SetPoint_2D(centre.get(), 0, x[p], y[p]);
    return OGRPreparedGeometryIntersects(prepared.get(), centre.get()) != 0;
  };
  gdal::Geometry runs(OGR_G_CreateGeometry(wkbMultiPolygon));
  for (int row = w.y; row < w.bottom(); ++row) {
    for (int first = w.x, last = first; first < w.right(); first = ++last) {
      while (last < w.right() && inside(last, row)) ++last;
      if (last > first)
        OGR_G_AddGeometryDirectly(runs.get(),
                                  gdal::rectangle({first + 0.0, row + 0.1, last + 0.0, row + 0.9}).release());
    }
  }
  return OGR_G_IsEmpty(runs.get()) != 0 ? nullptr : std::move(runs);
}

std::optional<Box> ShapeCarrier::bounds() const {
  std::vector<double> x;
  std::vector<double> y;
  for (const Chart& chart : charts_) {
    x.insert(x.end(), {chart.box.west, chart.box.east});
    y.insert(y.end(), {chart.box.south, chart.box.north});
  }
  std::optional<Box> box = Box::around(x, y);
  // Longitudes may be whole turns out.
  if (box) *box = {box->west - 2 * turn_, box->south, box->east + 2 * turn_, box->north};
  return box;
}

Window ShapeCarrier::reach(const Box& box) const {
  Window all;
  for (const Chart& chart : charts_) {
    for (const double shift : shifts_onto(box, chart.box)) {
      Window pixels = chart.pixels;
      if (chart.longest_edge > 0) {
        const double west = std::max(box.west + shift, chart.box.west);
        const double east = std::min(box.east + shift, chart.box.east);
        const double south = std::max(box.south, chart.box.south);
        const double north = std::min(box.north, chart.box.north);
        std::array x{west, east, west, east};
        std::array y{south, south, north, north};
        to_pixels_.borrow()->apply_near(x, y, middle_column(pixels), middle_row(pixels));
        const Window corners = Box::around(x, y).value_or(box_of_pixels(pixels)).pixels();
        pixels = pixels.intersection(corners.grown(2 + std::max(corners.width, corners.height) / 4));
      }
      all = all.hull(pixels);
    }
  }
  return all;
}

}  // namespace potters
