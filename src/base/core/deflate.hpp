#pragma once

#include <cstdint>
#include <span>

#include "base/core/buffer.hpp"

namespace potters {

/// As a zlib stream, by ISA-L: on maps, four times as quick as libdeflate's first level, and 5% larger.
Buffer<std::byte> deflated(std::span<const std::byte> bytes);

/// The reverse. Throws unless the stream is sound and fills `bytes` exactly.
void inflate_into(std::span<const std::byte> stream, std::span<std::byte> bytes);

/// The CRC-32 that zlib, gzip and PNG use.
std::uint32_t zlib_crc(std::span<const std::byte> bytes);

}  // namespace potters
