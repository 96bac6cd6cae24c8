#pragma once

#include <string>
#include <vector>

#include "geo/bands/band_matching.hpp"
#include "geo/rasters/stack.hpp"

namespace potters {

/// Decides which of a list of files are bands of one place and which are tiles side by side, and stacks the former.
/// `wanted` has no names if there is no model yet. Throws if the list could mean either and neither is whole.
std::vector<Stack> arrange_files(std::vector<Stack> files, const WantedBands& wanted,
                                 std::vector<std::string>& warnings);

/// The grid that covers all tiles: in the CRS that most of them have, on the lattice of the finest of those.
GeoGrid mosaic_grid(const std::vector<Stack>& tiles);

}  // namespace potters
