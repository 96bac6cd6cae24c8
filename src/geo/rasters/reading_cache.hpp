#pragma once

#include <cstdint>

namespace potters {

/// GDAL's default cache is a share of the machine's memory in every process. Reads follow the blocks of a file, so
/// each of the present threads needs little; but a VRT hides the blocks of its sources. Returns a thread's share.
std::int64_t size_reading_cache(bool hidden_blocks);

}  // namespace potters
