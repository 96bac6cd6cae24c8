#pragma once

#include <memory>
#include <vector>

namespace potters {

/// Leaves new numbers unset, where std::allocator would write zeros.
template <typename Value>
struct UnsetAllocator : std::allocator<Value> {
  UnsetAllocator() = default;
  template <typename Other>
  explicit UnsetAllocator(const UnsetAllocator<Other>& /*other*/) {}

  template <typename Other>
  void construct(Other* place) {
    ::new (place) Other;
  }
};

/// A vector for values that are about to be written: `Buffer<float>(n)` does not spend a pass on zeroing them.
template <typename Value>
using Buffer = std::vector<Value, UnsetAllocator<Value>>;

}  // namespace potters
