#pragma once

#include <string>

#include "potters/arrays.hpp"

// A map between memory and a run's folder, for the Python package. Each works on one rank alone.

namespace potters {

/// Writes the rasters, the summary and the report as `segment` would have.
void save_map(const MapArrays& map, const std::string& folder);

/// The reverse.
MapArrays load_map(const std::string& folder);

}  // namespace potters
