#include "geo/vectors/rasteriser.hpp"

#include <gdal_alg.h>

#include <numeric>
#include <set>

#include "base/core/bytes.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/partitioning.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/threads.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/vectors/gdal_shapes.hpp"
#include "geo/vectors/shape_carrier.hpp"

namespace potters {
namespace {

/// Burning visits every edge for every row, so an intricate outline such as a coast is cut into simple pieces.
void add_pieces(gdal::Geometry shape, const Mark& mark, const Window& limits, std::vector<Piece>& pieces) {
  constexpr int kSimpleBytes = 1 << 14;
  constexpr int kLeastEdge = 64;
  if (!shape) return;
  const Window w = gdal::envelope_of(shape.get()).pixels().grown(1).intersection(limits);
  if (w.empty()) return;
  const int bytes = OGR_G_WkbSize(shape.get());
  if (bytes <= kSimpleBytes || std::min(w.width, w.height) <= kLeastEdge || OGR_G_GetDimension(shape.get()) < 2) {
    Piece& piece = pieces.emplace_back(Piece{mark, w, Buffer<std::byte>(bytes)});
    OGR_G_ExportToIsoWkb(shape.get(), wkbNDR, reinterpret_cast<unsigned char*>(piece.wkb.data()));
    return;
  }
  gdal::repair(shape);  // Rounding in the reprojection may have made edges cross.
  if (!shape) return;
  const int width = divide_up(w.width, 2);
  const int height = divide_up(w.height, 2);
  for_each_pixel({0, 0, 2, 2}, [&](int i, int j) {
    const Window quarter = w.intersection({w.x + i * width, w.y + j * height, width, height});
    const Box box{1.0 * quarter.x, 1.0 * quarter.y, 1.0 * quarter.right(), 1.0 * quarter.bottom()};
    add_pieces(gdal::clipped(shape.get(), box), mark, quarter, pieces);
  });
}

/// A large layer's declared bounds are not trusted.
Box trusted_box(const VectorLayer& layer) {
  constexpr double kFar = 1e300;
  return layer.is_small() ? layer.box : Box{-kFar, -kFar, kFar, kFar};
}

/// The box to ask a file's index for; nothing where it would be quicker to read all.
std::optional<Box> box_to_ask_for(const VectorLayer& layer, const ShapeCarrier& carrier) {
  const std::optional<Box> box = layer.is_small() ? std::nullopt : carrier.bounds();
  const auto area = [](const Box& b) { return (b.east - b.west) * (b.north - b.south); };
  return box && 2 * area(*box) < area(layer.box) ? box : std::nullopt;
}

/// A feature on its way to the ranks that need it.
struct Cargo {
  Shape shape;
  Mark mark;
  std::optional<Window> reach;  ///< Of one that is worth dropping before it is carried, as a point is not.
  bool is_repaired = false;
  std::vector<Piece> pieces;
};

/// Reads the next features that are chosen. Returns how many it has gone through; 0 at the end.
int read_batch(const FeatureStream& stream, const Rasteriser::Choice& choice, std::vector<Cargo>& batch) {
  constexpr int kBatchFeatures = 8 * FeatureRequest::kRun;
  constexpr std::int64_t kBatchBytes = 4 << 20;
  int features = 0;
  Feature feature;
  for (std::int64_t bytes = 0; features < kBatchFeatures && bytes < kBatchBytes && stream(feature); ++features) {
    const std::optional<int> value = choice.value_of ? choice.value_of(feature) : 0;
    if (!value || !feature.shape) continue;
    bytes += OGR_G_WkbSize(feature.shape.get());
    batch.push_back({std::move(feature.shape), {*value, feature.serial, feature.id}});
  }
  return features;
}

/// Finds the ranks that a Demand names for some windows.
class Takers {
 public:
  /// Collective, as is `look_up`.
  explicit Takers(const Demand& demand) : demand_(demand) {
    if (demand.tiles != nullptr) directory_.emplace(demand.comm, demand.tiles->grid(), demand.tiles->own());
  }

  void look_up(std::vector<Window> windows) {
    std::erase_if(windows, [&](const Window& window) { return window.empty() || is_for_all(window); });
    for (Window& window : windows) window = window.grown(demand_.margin);
    if (directory_) owners_ = directory_->owners_in(windows);
  }

  /// Of a window that was last looked up. From any thread.
  [[nodiscard]] std::set<int> of(const Window& window) const {
    std::set<int> ranks;
    if (window.empty()) return ranks;
    if (is_for_all(window)) {
      for (int rank = 0; rank < demand_.comm.size(); ++rank) ranks.insert(rank);
      return ranks;
    }
    for (const TileId tile : demand_.tiles->grid().tiles_in(window.grown(demand_.margin))) {
      if (const auto found = owners_.find(tile); found != owners_.end()) ranks.insert(found->second);
    }
    return ranks;
  }

 private:
  /// Asking about a vast window would cost more than sending its piece everywhere.
  [[nodiscard]] bool is_for_all(const Window& window) const {
    constexpr std::int64_t kMostTiles = 1 << 14;
    return !directory_ || window.area() / demand_.tiles->grid().window(0).area() > kMostTiles;
  }

  const Demand& demand_;
  std::optional<TileDirectory> directory_;
  Partition::Owners owners_;
};

void carry(Cargo& cargo, const ShapeCarrier& carrier, const Window& extent, const Takers& takers) {
  const Shape shape = std::exchange(cargo.shape, nullptr);
  if (cargo.reach && takers.of(*cargo.reach).empty()) return;
  ShapeCarrier::Carried carried = carrier.carry(shape.get());
  cargo.is_repaired = carried.repaired;
  for (gdal::Geometry& part : carried.parts) add_pieces(std::move(part), cargo.mark, extent, cargo.pieces);
  gdal::take_failure();
}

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

Window Rasteriser::reach(const VectorLayer& layer, const GeoGrid& grid) {
  const ShapeCarrier carrier(layer.crs, trusted_box(layer), grid);
  return layer.is_small() && carrier.reach(layer.box).empty() ? Window() : grid.extent();
}

bool Rasteriser::take_as_degrees(VectorLayer& layer, const GeoGrid& grid) {
  const Box& box = layer.box;
  if (!layer.crs.empty() || box.west < -180 || box.east > 360 || box.south < -90 || box.north > 90 ||
      !is_on_earth(grid.crs))
    return false;
  const auto lies_on_grid = [&](const std::string& crs) {
    return !ShapeCarrier(crs, box, grid).reach(box).empty();
  };
  if (lies_on_grid("") || !lies_on_grid(crs_wkt(kLongitudeLatitude))) return false;
  layer.crs = crs_wkt(kLongitudeLatitude);
  return true;
}

std::optional<std::string> Rasteriser::settle_crs(VectorLayer& layer, const GeoGrid& grid, const char* subject) {
  if (take_as_degrees(layer, grid)) return fmt::format("{}: has no CRS, and is taken to be in degrees", layer.path);
  if (!layer.crs.empty() || grid.crs.empty()) return std::nullopt;
  return fmt::format("{}: has no CRS, and is taken to be in the {}'s", layer.path, subject);
}

Rasteriser::Rasteriser(const VectorLayer& layer, const Choice& choice, const GeoGrid& grid, const Demand& demand,
                       const fs::path& scratch)
    : pieces_(scratch) {
  const Communicator& comm = demand.comm;
  std::optional<ShapeCarrier> carrier;
  FeatureStream stream;
  comm.agree([&] {
    carrier.emplace(layer.crs, trusted_box(layer), grid);
    stream =
        layer.stream({choice.fields, true, choice.needs_serials ? std::nullopt : box_to_ask_for(layer, *carrier),
                      comm.rank(), comm.size()});
  });
  const Pass pass("inputs", layer.size / comm.size());
  Takers takers(demand);
  int features = 1;
  while (comm.total(features) > 0) {
    std::vector<Cargo> batch;
    comm.agree([&] {
      if (features > 0) features = read_batch(stream, choice, batch);
      parallel_for(count(batch), [&](int i) {
        if (OGR_G_GetDimension(batch[i].shape.get()) > 0)
          batch[i].reach = carrier->reach(gdal::envelope_of(batch[i].shape.get()));
      });
    });
    std::vector<Window> windows;
    for (const Cargo& cargo : batch) windows.push_back(cargo.reach.value_or(Window()));
    takers.look_up(std::exchange(windows, {}));
    comm.agree(
        [&] { parallel_for(count(batch), [&](int i) { carry(batch[i], *carrier, grid.extent(), takers); }); });

    for (const Cargo& cargo : batch) {
      if (cargo.is_repaired) repaired_.add(cargo.mark.id);
      for (const Piece& piece : cargo.pieces) windows.push_back(piece.pixels);
    }
    takers.look_up(std::move(windows));
    Post<Piece> post;
    for (const Cargo& cargo : batch) {
      for (const Piece& piece : cargo.pieces) {
        for (const int rank : takers.of(piece.pixels)) post[rank].push_back(piece);
      }
    }
    const std::vector<Piece> arrived = deliver(comm, std::move(post));
    comm.agree([&] {
      for (const Piece& piece : arrived) pieces_.add(piece);
    });
    pass.advance(features);
  }
}

Brush::Brush(std::span<const Piece> pieces) {
  for (const Piece& piece : pieces) shapes_.emplace_back(gdal::from_wkb(piece.wkb));
}

std::vector<int> Brush::burn(const Window& window, Winner winner, int step) const {
  std::vector<int> burnt(window.area(), kNoPiece);
  if (shapes_.empty()) return burnt;
  std::vector<OGRGeometryH> shapes;
  std::vector<double> values;
  for (int i = 0; i < count(shapes_); ++i) {
    const int place = winner == Winner::last ? i : count(shapes_) - 1 - i;
    shapes.push_back(shapes_[place].get());
    values.push_back(place);
  }
  const gdal::Dataset canvas = gdal::memory_raster(window.width, window.height, 1, GDT_Int32);
  int number = 1;
  GDALRasterBandH band = GDALGetRasterBand(canvas.get(), number);
  CanvasView view{window, step};
  if (GDALFillRaster(band, kNoPiece, 0) != CE_None ||
      GDALRasterizeGeometries(canvas.get(), 1, &number, count(shapes), shapes.data(), to_canvas, &view,
                              values.data(), nullptr, nullptr, nullptr) != CE_None ||
      GDALRasterIO(band, GF_Read, 0, 0, window.width, window.height, burnt.data(), window.width, window.height,
                   GDT_Int32, 0, 0) != CE_None) {
    throw failure("rasterising failed: {}", gdal::take_failure());
  }
  return burnt;
}

}  // namespace potters
