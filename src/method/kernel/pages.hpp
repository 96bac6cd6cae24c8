#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace potters {

/// Zeroed memory straight from the operating system. A page is placed when it is first written, so near the thread
/// that writes it; large blocks ask for huge pages, which spare most page faults and TLB misses.
class Pages {
 public:
  Pages() = default;
  explicit Pages(std::size_t bytes);

  [[nodiscard]] std::span<std::byte> bytes() const { return {memory_.get(), memory_.get_deleter().size}; }

 private:
  struct Unmap {
    std::size_t size;
    void operator()(std::byte* memory) const;
  };
  std::unique_ptr<std::byte, Unmap> memory_{nullptr, Unmap{0}};
};

}  // namespace potters
