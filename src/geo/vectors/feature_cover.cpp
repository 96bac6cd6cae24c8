#include "geo/vectors/feature_cover.hpp"

#include <algorithm>
#include <cmath>

#include "geo/vectors/gdal_shapes.hpp"
#include "geo/vectors/rasteriser.hpp"

namespace potters {

namespace {

Window pixel_inside(const Piece& piece) {
  const gdal::Geometry shape = gdal::from_wkb(piece.wkb);
  Box box = gdal::envelope_of(shape.get());
  if (std::floor(box.west) != std::floor(box.east) || std::floor(box.south) != std::floor(box.north)) {
    const gdal::Geometry point(OGR_G_PointOnSurface(shape.get()));
    gdal::take_failure();
    if (point && OGR_G_IsEmpty(point.get()) == 0) box = gdal::envelope_of(point.get());
  }
  return {static_cast<int>(std::floor((box.west + box.east) / 2)),
          static_cast<int>(std::floor((box.south + box.north) / 2)), 1, 1};
}

/// For features whose parts lie apart, so that one burning does for all.
void burn_together(const std::vector<PieceRun>& features, const Window& window,
                   const std::function<void(const FeatureCover&)>& visit) {
  std::vector<Piece> pieces;
  Window hull;
  for (const auto& [own, part] : features) {
    pieces.insert(pieces.end(), own.begin(), own.end());
    hull = hull.hull(part);
  }
  const std::vector<int> burnt = Brush(pieces).burn(hull, Brush::Winner::last);
  for (const PieceRun& feature : features) {
    FeatureCover cover{feature.pieces.front().mark};
    for_each_pixel(feature.part, [&](int x, int y) {
      if (burnt[hull.index(x, y)] != Brush::kNoPiece) cover.places.push_back(static_cast<int>(window.index(x, y)));
    });
    cover.stands_in = cover.places.empty();
    for (const Piece& piece : cover.stands_in ? feature.pieces : std::span<const Piece>()) {
      if (const Window pixel = pixel_inside(piece); window.contains(pixel.x, pixel.y))
        cover.places.push_back(static_cast<int>(window.index(pixel.x, pixel.y)));
    }
    if (!cover.places.empty()) visit(cover);
  }
}

}  // namespace

std::vector<PieceRun> runs_of(std::span<const Piece> pieces, const Window& window) {
  std::vector<PieceRun> runs;
  for (auto first = pieces.begin(), last = first; first != pieces.end(); first = last) {
    Window part;
    for (; last != pieces.end() && last->mark == first->mark; ++last)
      part = part.hull(last->pixels.intersection(window));
    runs.push_back({{first, last}, part});
  }
  return runs;
}

void for_each_cover(const PieceStore& pieces, const Window& window,
                    const std::function<void(const FeatureCover&)>& visit) {
  constexpr std::size_t kBatch = 2048;
  std::vector<int> claims(window.area());  // The last round in which each pixel was taken.
  int round = 0;
  const auto claim = [&](const Window& part) {
    for (int y = part.y; y < part.bottom(); ++y) {
      if (std::ranges::count(std::span(claims).subspan(window.index(part.x, y), part.width), round) > 0)
        return false;
    }
    for (int y = part.y; y < part.bottom(); ++y) std::fill_n(&claims[window.index(part.x, y)], part.width, round);
    return true;
  };
  const auto take = [&](const std::vector<Piece>& batch) {
    std::vector<PieceRun> waiting = runs_of(batch, window);
    while (!waiting.empty()) {
      ++round;
      std::vector<PieceRun> apart;
      for (const PieceRun& feature : std::exchange(waiting, {}))
        (claim(feature.part) ? apart : waiting).push_back(feature);
      burn_together(apart, window, visit);
    }
  };
  pieces.in_batches(window, take, kBatch);
}

}  // namespace potters
