#include "method/kernel/pages.hpp"

#include <sys/mman.h>

#include <new>

#include "base/core/buffer.hpp"

namespace potters {

Pages::Pages(std::size_t bytes) {
  if (bytes == 0) return;
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();  // NOLINT(performance-no-int-to-ptr): POSIX's own macro.
  memory_ = {static_cast<std::byte*>(memory), Unmap{bytes}};
  advise_huge_pages(memory, bytes);
}

void Pages::Unmap::operator()(std::byte* memory) const { munmap(memory, size); }

}  // namespace potters
