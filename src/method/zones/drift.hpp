#pragma once

#include "method/zones/held_districts.hpp"

namespace potters {

/// Completes a zoning, given each cell's zone and the alignments that this rank is the keeper of. Where a zone's
/// shift grows across a district, the cells get their own strengths of it, and its alignment is fitted again.
/// `margin` is a clear gain, in nats a pixel. The result is empty but on the root. Collective.
Zoning follow_drift(const HeldDistricts& districts, ZoneAlignments kept, CellNumbers zones, double margin);

}  // namespace potters
