#include "geo/vectors/gdal_shapes.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"

namespace potters::gdal {
namespace {

Geometry of_dimension(OGRGeometryH owned, int dimension) {
  const Geometry shape(owned);
  if (!shape || OGR_G_GetDimension(owned) < dimension || OGR_G_IsEmpty(owned) != 0) return nullptr;
  return Geometry(OGR_G_RemoveLowerDimensionSubGeoms(owned));
}

}  // namespace

Geometry from_wkb(std::span<const std::byte> wkb) {
  OGRGeometryH shape = nullptr;
  if (OGR_G_CreateFromWkb(wkb.data(), nullptr, &shape, count(wkb)) != OGRERR_NONE)
    throw failure("rasterising failed: {}", take_failure());
  return Geometry(shape);
}

Box envelope_of(OGRGeometryH shape) {
  OGREnvelope envelope;
  OGR_G_GetEnvelope(shape, &envelope);
  return {envelope.MinX, envelope.MinY, envelope.MaxX, envelope.MaxY};
}

Geometry rectangle(const Box& box) {
  Geometry polygon(OGR_G_CreateGeometry(wkbPolygon));
  OGRGeometryH ring = OGR_G_CreateGeometry(wkbLinearRing);
  const auto& [west, south, east, north] = box;
  for (const auto& [x, y] : {std::pair(west, south), {east, south}, {east, north}, {west, north}, {west, south}})
    OGR_G_AddPoint_2D(ring, x, y);
  OGR_G_AddGeometryDirectly(polygon.get(), ring);
  return polygon;
}

Geometry clipped(OGRGeometryH shape, const Box& box) {
  return of_dimension(OGR_G_Intersection(shape, rectangle(box).get()), OGR_G_GetDimension(shape));
}

bool repair(Geometry& polygon) {
  OGR_G_CloseRings(polygon.get());
  if (OGR_G_IsValid(polygon.get()) != 0) return false;
  polygon = of_dimension(OGR_G_MakeValid(polygon.get()), 2);
  return true;
}

}  // namespace potters::gdal
