#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace potters {

/// A 64-bit checksum (XXH3) of a sequence of arrays. Checkpoints store it, so its definition never changes.
class Checksum {
 public:
  Checksum& add(std::span<const std::byte> bytes);
  Checksum& add(const std::string& text) { return add(std::as_bytes(std::span(text))); }
  template <typename Value, typename Allocator>
  Checksum& add(const std::vector<Value, Allocator>& values) {
    if constexpr (std::is_arithmetic_v<Value>) {
      add(std::as_bytes(std::span(values)));
    } else {
      for (const Value& value : values) add(value);
    }
    return *this;
  }

  [[nodiscard]] std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0;
};

}  // namespace potters
