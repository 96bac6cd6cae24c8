#pragma once

#include "method/zones/held_districts.hpp"

namespace potters {

/// Completes a zoning that has only its alignments, given each cell's zone. Where a zone's shift grows across a
/// district, the cells get their own strengths of it, and its alignment is fitted again. `margin` is a clear gain,
/// in nats a pixel. Collective.
Zoning follow_drift(const HeldDistricts& districts, Zoning zoning, CellNumbers zones, double margin);

}  // namespace potters
