#pragma once

#include <cstddef>
#include <span>

#include "geo/gdal/gdal_support.hpp"
#include "geo/gdal/geo_grid.hpp"

// Small operations on OGR's geometries.

namespace potters::gdal {

/// The shape of a piece, as it is stored for rasterising.
Geometry from_wkb(std::span<const std::byte> wkb);

Box envelope_of(OGRGeometryH shape);
Geometry rectangle(const Box& box);

/// The part of a valid shape within a box, without the scraps of a lower dimension; null if there is none.
Geometry clipped(OGRGeometryH shape, const Box& box);

/// Makes a polygon valid, or null if it has no area. Returns whether that changed it.
bool repair(Geometry& polygon);

}  // namespace potters::gdal
