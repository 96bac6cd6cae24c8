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
#include "geo/vectors/gdal_shapes.hpp"
#include "geo/vectors/shape_carrier.hpp"

namespace potters {
namespace {

Window pixels_of(OGRGeometryH shape) { return gdal::envelope_of(shape).pixels().grown(1); }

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
      : extent(grid.extent()), fetch(layer.fetch), shapes(layer.crs, layer.box(), grid) {}

  void add_feature(const Shape& original, int feature, std::int64_t id, std::vector<Piece>& pieces) {
    ShapeCarrier::Carried carried = shapes.carry(original.get());
    for (gdal::Geometry& part : carried.parts) add_pieces(std::move(part), feature, extent, pieces);
    gdal::take_failure();
    const std::lock_guard lock(mutex);
    if (carried.repaired) repaired.insert(id);
  }

  /// Burning visits every edge for every row, so an intricate outline such as a coast is cut into simple pieces.
  static void add_pieces(gdal::Geometry shape, int feature, const Window& limits, std::vector<Piece>& pieces) {
    constexpr int kSimpleBytes = 1 << 14;
    constexpr int kLeastEdge = 64;
    if (!shape) return;
    const Window w = pixels_of(shape.get()).intersection(limits);
    if (w.empty()) return;
    if (OGR_G_WkbSize(shape.get()) <= kSimpleBytes || std::min(w.width, w.height) <= kLeastEdge ||
        OGR_G_GetDimension(shape.get()) < 2) {
      pieces.push_back({std::move(shape), feature, w});
      return;
    }
    gdal::repair(shape);  // Rounding in the reprojection may have made edges cross.
    if (!shape) return;
    const int width = divide_up(w.width, 2);
    const int height = divide_up(w.height, 2);
    for_each_pixel({0, 0, 2, 2}, [&](int i, int j) {
      const Window quarter = w.intersection({w.x + i * width, w.y + j * height, width, height});
      const Box box{1.0 * quarter.x, 1.0 * quarter.y, 1.0 * quarter.right(), 1.0 * quarter.bottom()};
      add_pieces(gdal::clipped(shape.get(), box), feature, quarter, pieces);
    });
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
  ShapeCarrier shapes;
  Memo<int, std::vector<Piece>> latest{20'000};
  std::mutex mutex;
  std::set<std::int64_t> repaired;
};

Rasteriser::Rasteriser(const VectorLayer& layer, const std::vector<int>& order, const GeoGrid& grid)
    : carrier_(std::make_shared<Carrier>(layer, grid)) {
  for (const int feature : order) {
    const std::optional<Box> box = layer.box_of(feature);
    if (box && !layer.fetch) carrier_->add_feature(layer.shapes[feature], feature, layer.ids[feature], pieces_);
    const Window pixels = box && layer.fetch ? carrier_->shapes.reach(*box) : Window();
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
