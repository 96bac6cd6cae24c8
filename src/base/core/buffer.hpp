#pragma once

#include <memory>
#include <vector>

namespace potters {

/// Asks for huge pages, if a block is large enough to hold some. They spare most of its page faults.
void advise_huge_pages(void* block, std::size_t bytes);

/// Leaves new numbers unset, where std::allocator would write zeros.
template <typename Value>
struct UnsetAllocator : std::allocator<Value> {
  UnsetAllocator() = default;
  template <typename Other>
  explicit UnsetAllocator(const UnsetAllocator<Other>& /*other*/) {}

  Value* allocate(std::size_t size) {
    Value* block = std::allocator<Value>::allocate(size);
    advise_huge_pages(block, size * sizeof(Value));
    return block;
  }

  template <typename Other>
  void construct(Other* place) {
    ::new (place) Other;
  }
};

/// A vector for values that are about to be written: `Buffer<float>(n)` does not spend a pass on zeroing them.
template <typename Value>
using Buffer = std::vector<Value, UnsetAllocator<Value>>;

}  // namespace potters
