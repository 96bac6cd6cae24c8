#include "base/core/buffer.hpp"

#include <sys/mman.h>

namespace potters {

void advise_huge_pages(void* block, std::size_t bytes) {
  constexpr std::size_t kHugePage = 2 << 20;
  // Only advice: a refusal costs speed.
  if (std::align(kHugePage, kHugePage, block, bytes) != nullptr)
    madvise(block, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
}

}  // namespace potters
