#include "geo/vectors/rasteriser.hpp"

#include <cpl_quad_tree.h>
#include <gdal_alg.h>

#include <cmath>
#include <set>

#include "base/core/error.hpp"
#include "base/core/memo.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters {
namespace {

/// Carries a shape's vertices into pixel coordinates, in place. False if one cannot be carried.
bool carry_to_pixels(OGRGeometryH shape, const PixelTransform& transform) {
  bool carried = true;
  for (int i = 0; i < OGR_G_GetGeometryCount(shape); ++i)
    carried &= carry_to_pixels(OGR_G_GetGeometryRef(shape, i), transform);
  if (OGR_G_GetGeometryCount(shape) > 0 || OGR_G_IsEmpty(shape) != 0) return carried;

  std::vector<double> x(OGR_G_GetPointCount(shape));
  std::vector<double> y(x.size());
  OGR_G_GetPoints(shape, x.data(), sizeof(double), y.data(), sizeof(double), nullptr, 0);
  transform.apply(x, y);
  for (int i = 0; i < count(x); ++i) {
    carried &= std::isfinite(x[i] + y[i]);
    OGR_G_SetPoint_2D(shape, i, x[i], y[i]);
  }
  return carried;
}

Window pixels_of(OGRGeometryH shape) {
  OGREnvelope envelope;
  OGR_G_GetEnvelope(shape, &envelope);
  return Box{envelope.MinX, envelope.MinY, envelope.MaxX, envelope.MaxY}.pixels().grown(1);
}

gdal::Geometry rectangle(const Window& w) {
  gdal::Geometry polygon(OGR_G_CreateGeometry(wkbPolygon));
  OGRGeometryH ring = OGR_G_CreateGeometry(wkbLinearRing);
  for (const auto& [x, y] :
       {std::pair(w.x, w.y), {w.right(), w.y}, {w.right(), w.bottom()}, {w.x, w.bottom()}, {w.x, w.y}}) {
    OGR_G_AddPoint_2D(ring, x, y);
  }
  OGR_G_AddGeometryDirectly(polygon.get(), ring);
  return polygon;
}

/// Drops the lines and points that repairing or cutting a polygon can leave.
gdal::Geometry only_areas(OGRGeometryH owned) {
  const gdal::Geometry shape(owned);
  if (!shape || OGR_G_GetDimension(owned) < 2 || OGR_G_IsEmpty(owned) != 0) return nullptr;
  return gdal::Geometry(OGR_G_RemoveLowerDimensionSubGeoms(owned));
}

CPLRectObj to_rectangle(const Window& w) { return {1.0 * w.x, 1.0 * w.y, 1.0 * w.right(), 1.0 * w.bottom()}; }

/// The part of the grid that a canvas shows.
struct CanvasView {
  Window window;
  int step = 1;
};

int to_canvas(void* data, int /*reverse*/, int points, double* x, double* y, double* /*z*/, int* success) {
  const auto& [window, step] = *static_cast<const CanvasView*>(data);
  for (int i = 0; i < points; ++i) {
    x[i] = x[i] / step - window.x;
    y[i] = y[i] / step - window.y;
    success[i] = 1;
  }
  return 1;
}

}  // namespace

/// Turns features into pieces in pixel coordinates, on any thread.
struct Rasteriser::Carrier {
  Carrier(const VectorLayer& layer, const GeoGrid& grid)
      : extent(grid.extent()),
        fetch(layer.fetch),
        transforms([crs = layer.crs, grid] { return PixelTransform(GeoGrid{.crs = crs}, grid); }) {}

  void add_feature(const Shape& original, int feature, std::int64_t id, std::vector<Piece>& pieces) {
    gdal::Geometry shape(OGR_G_GetLinearGeometry(original.get(), 0, nullptr));
    OGR_G_AssignSpatialReference(shape.get(), nullptr);
    if (!carry_to_pixels(shape.get(), *transforms.borrow()) || pixels_of(shape.get()).intersection(extent).empty())
      return;
    OGR_G_CloseRings(shape.get());
    if (OGR_G_GetDimension(shape.get()) == 2 && OGR_G_IsValid(shape.get()) == 0) {
      shape = only_areas(OGR_G_MakeValid(shape.get()));
      const std::lock_guard lock(mutex);
      repaired.insert(id);
    }
    add_pieces(std::move(shape), feature, extent, pieces);
    gdal::take_failure();
  }

  /// Burning visits every edge for every row, so an intricate outline such as a coast is cut into simple pieces.
  static void add_pieces(const Shape& shape, int feature, const Window& limits, std::vector<Piece>& pieces) {
    constexpr int kSimpleBytes = 1 << 14;
    constexpr int kLeastEdge = 64;
    if (!shape) return;
    const Window w = pixels_of(shape.get()).intersection(limits);
    if (w.empty()) return;
    if (OGR_G_WkbSize(shape.get()) <= kSimpleBytes || std::min(w.width, w.height) <= kLeastEdge ||
        OGR_G_GetDimension(shape.get()) < 2) {
      pieces.push_back({shape, feature, pixels_of(shape.get())});
      return;
    }
    const int width = divide_up(w.width, 2);
    const int height = divide_up(w.height, 2);
    for_each_pixel({0, 0, 2, 2}, [&](int i, int j) {
      const Window quarter = w.intersection({w.x + i * width, w.y + j * height, width, height});
      add_pieces(only_areas(OGR_G_Intersection(shape.get(), rectangle(quarter).get())), feature, quarter, pieces);
    });
  }

  /// The pixels that a shape within a box may cover. The box's sides may curve on the grid.
  Window pixels_around(const Box& box) {
    std::vector<double> x;
    std::vector<double> y;
    for_each_pixel({0, 0, 3, 3}, [&](int i, int j) {
      x.push_back(std::lerp(box.west, box.east, i / 2.0));
      y.push_back(std::lerp(box.south, box.north, j / 2.0));
    });
    transforms.borrow()->apply(x, y);
    const auto bounds = Box::around(x, y);
    return bounds ? bounds->pixels().grown(2 + std::max(bounds->pixels().width, bounds->pixels().height) / 50)
                  : Window();
  }

  std::shared_ptr<const std::vector<Piece>> fetched(const Piece& outline) {
    return latest.get(outline.feature, [&] {
      std::vector<Piece> pieces;
      add_feature(fetch(outline.id), outline.feature, outline.id, pieces);
      return pieces;
    });
  }

  Window extent;
  std::function<Shape(std::int64_t)> fetch;
  Pool<PixelTransform> transforms;
  Memo<int, std::vector<Piece>> latest{20'000};
  std::mutex mutex;
  std::set<std::int64_t> repaired;
};

Rasteriser::Rasteriser(const VectorLayer& layer, const std::vector<int>& order, const GeoGrid& grid)
    : carrier_(std::make_shared<Carrier>(layer, grid)) {
  for (const int feature : order) {
    const std::optional<Box> box = layer.box_of(feature);
    if (box && !layer.fetch) carrier_->add_feature(layer.shapes[feature], feature, layer.ids[feature], pieces_);
    const Window pixels = box && layer.fetch ? carrier_->pixels_around(*box).intersection(grid.extent()) : Window();
    if (!pixels.empty()) pieces_.push_back({nullptr, feature, pixels, layer.ids[feature]});
  }
  const CPLRectObj bounds = to_rectangle(grid.extent());
  auto* tree = CPLQuadTreeCreate(&bounds, nullptr);
  index_ = std::shared_ptr<CPLQuadTree>(tree, CPLQuadTreeDestroy);
  for (Piece& piece : pieces_) {
    const Window pixels = piece.pixels.intersection(grid.extent());
    const CPLRectObj place = to_rectangle(pixels);
    CPLQuadTreeInsertWithBounds(tree, &piece, &place);
    footprint_ = footprint_.hull(pixels);
  }
}

std::vector<std::int64_t> Rasteriser::repaired() const {
  const std::lock_guard lock(carrier_->mutex);
  return {carrier_->repaired.begin(), carrier_->repaired.end()};
}

std::vector<const Rasteriser::Piece*> Rasteriser::pieces_in(const Window& window) const {
  const CPLRectObj place = to_rectangle(window);
  int size = 0;
  const std::unique_ptr<void*, gdal::Releaser<VSIFree>> found(
      CPLQuadTreeSearch(static_cast<CPLQuadTree*>(index_.get()), &place, &size));
  std::vector<const Piece*> pieces(size);
  for (int i = 0; i < size; ++i) pieces[i] = static_cast<const Piece*>(found.get()[i]);
  std::ranges::sort(pieces);
  return pieces;
}

std::vector<int> Rasteriser::burn(const Window& window, Winner winner, int step) const {
  std::vector<const Piece*> pieces =
      pieces_in({window.x * step, window.y * step, window.width * step, window.height * step});
  if (winner == Winner::first) std::ranges::reverse(pieces);
  return burn_pieces(pieces, window, step);
}

void Rasteriser::burn_each(const Window& window,
                           const std::function<void(int, const Window&, const std::vector<int>&)>& visit) const {
  const std::vector<const Piece*> pieces = pieces_in(window);
  for (auto first = pieces.begin(), last = first; first != pieces.end(); first = last) {
    Window part;
    for (; last != pieces.end() && (*last)->feature == (*first)->feature; ++last)
      part = part.hull((*last)->pixels.intersection(window));
    if (!part.empty()) visit((*first)->feature, part, burn_pieces({first, last}, part, 1));
  }
}

std::vector<int> Rasteriser::burn_pieces(std::span<const Piece* const> pieces, const Window& window,
                                         int step) const {
  std::vector<int> features(window.area(), kNoFeature);
  if (pieces.empty()) return features;
  std::vector<OGRGeometryH> shapes;
  std::vector<double> values;
  std::vector<std::shared_ptr<const std::vector<Piece>>> held;
  for (const Piece* piece : pieces) {
    for (const Piece& part :
         piece->shape ? std::span(piece, 1) : std::span(*held.emplace_back(carrier_->fetched(*piece)))) {
      shapes.push_back(part.shape.get());
      values.push_back(part.feature);
    }
  }
  const gdal::Dataset canvas = gdal::memory_raster(window.width, window.height, 1, GDT_Int32);
  int number = 1;
  GDALRasterBandH band = GDALGetRasterBand(canvas.get(), number);
  CanvasView view{window, step};
  if (GDALFillRaster(band, kNoFeature, 0) != CE_None ||
      GDALRasterizeGeometries(canvas.get(), 1, &number, count(shapes), shapes.data(), to_canvas, &view,
                              values.data(), nullptr, nullptr, nullptr) != CE_None ||
      GDALRasterIO(band, GF_Read, 0, 0, window.width, window.height, features.data(), window.width, window.height,
                   GDT_Int32, 0, 0) != CE_None) {
    throw failure("rasterising failed: {}", gdal::take_failure());
  }
  return features;
}

}  // namespace potters
