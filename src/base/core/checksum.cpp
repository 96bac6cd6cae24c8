#include "base/core/checksum.hpp"

#include <xxhash.h>

namespace potters {

Checksum& Checksum::add(std::span<const std::byte> bytes) {
  value_ = XXH3_64bits_withSeed(bytes.data(), bytes.size(), value_);
  return *this;
}

}  // namespace potters
