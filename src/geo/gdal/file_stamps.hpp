#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace potters {

/// A checksum of the names, sizes and times of change of some files, and of all that GDAL reads with them, such as
/// a VRT's sources. While it stays the same, so do their contents. It is 0 if any has no such marks, as an array in
/// memory has none. Empty paths are passed over. Not collective.
std::uint64_t stamp_of_files(const std::vector<std::string>& paths);

}  // namespace potters
