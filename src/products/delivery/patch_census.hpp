#pragma once

#include <cstdint>
#include <unordered_map>

#include "geo/output/polygon_file.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {

/// The figures of every patch of a map, by the index of its first pixel. One pass over the rows, on this rank
/// alone; the memory follows the number of patches and the map's width.
std::unordered_map<std::int64_t, PatchFigures> measure_patches(const RunFolder& run);

}  // namespace potters
