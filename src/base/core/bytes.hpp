#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <type_traits>
#include <vector>

#include "base/core/buffer.hpp"
#include "base/core/error.hpp"

// Plain values and arrays end to end, as this machine holds them. A record lists its members once, in a function
// `members(visit)`, and so can be both packed and unpacked.

namespace potters {

template <typename Member>
concept DenseMatrix = requires(Member matrix) {
  matrix.resize(matrix.rows(), matrix.cols());
};
template <typename Member>
concept RangeOfRecords = std::ranges::range<Member> && std::is_class_v<std::ranges::range_value_t<Member>> &&
    !std::is_trivially_copy_constructible_v<std::ranges::range_value_t<Member>>;

class ByteWriter {
 public:
  template <typename... Members>
  void operator()(const Members&... members) {
    (add(members), ...);
  }
  [[nodiscard]] Buffer<std::byte> take() { return std::move(bytes_); }

 private:
  template <typename Member>
  void add(const Member& member) {
    if constexpr (DenseMatrix<Member>) {
      (*this)(member.rows(), member.cols(), std::span(member.data(), member.size()));
    } else if constexpr (RangeOfRecords<Member>) {
      add(std::size(member));
      for (const auto& element : member) add(element);
    } else if constexpr (std::ranges::range<Member>) {
      add(std::size(member));
      append(std::as_bytes(std::span(member)));
    } else if constexpr (std::is_trivially_copyable_v<Member>) {
      append(std::as_bytes(std::span(&member, 1)));
    } else {
      const_cast<Member&>(member).members(*this);
    }
  }
  void append(std::span<const std::byte> more) {
    if (bytes_.capacity() < bytes_.size() + more.size()) bytes_.reserve(3 * (bytes_.size() + more.size()) / 2);
    bytes_.resize(bytes_.size() + more.size());
    if (!more.empty()) std::memcpy(&bytes_[bytes_.size() - more.size()], more.data(), more.size());
  }

  Buffer<std::byte> bytes_;
};

class ByteReader {
 public:
  explicit ByteReader(std::span<const std::byte> bytes) : rest_(bytes) {}

  /// A span of bytes comes to point into the record, which spares a copy.
  template <typename... Members>
  void operator()(Members&... members) {
    (get(members), ...);
  }
  [[nodiscard]] bool is_done() const { return rest_.empty(); }

 private:
  template <typename Member>
  void get(Member& member) {
    if constexpr (DenseMatrix<Member>) {
      decltype(member.rows()) rows = 0;
      decltype(member.rows()) columns = 0;
      std::vector<typename Member::Scalar> values;
      (*this)(rows, columns, values);
      member.resize(rows, columns);
      std::ranges::copy(values, member.data());
    } else if constexpr (RangeOfRecords<Member>) {
      std::size_t size = 0;
      get(size);
      member.resize(size);
      for (auto& element : member) get(element);
    } else if constexpr (std::ranges::range<Member>) {
      std::size_t size = 0;
      get(size);
      const std::span<const std::byte> bytes = take(size * sizeof(typename Member::value_type));
      if constexpr (std::is_same_v<Member, std::span<const std::byte>>) {
        member = bytes;
      } else {
        member.resize(size);
        if (size > 0) std::memcpy(static_cast<void*>(member.data()), bytes.data(), bytes.size());
      }
    } else if constexpr (std::is_trivially_copyable_v<Member>) {
      std::memcpy(static_cast<void*>(&member), take(sizeof member).data(), sizeof member);
    } else {
      member.members(*this);
    }
  }
  std::span<const std::byte> take(std::size_t size) {
    POTTERS_CHECK(size <= rest_.size());
    return std::exchange(rest_, rest_.subspan(size)).first(size);
  }

  std::span<const std::byte> rest_;
};

template <typename Record>
Buffer<std::byte> packed_record(const Record& record) {
  ByteWriter writer;
  writer(record);
  return writer.take();
}

template <typename Record>
Record unpacked_record(std::span<const std::byte> bytes) {
  Record record;
  ByteReader reader(bytes);
  reader(record);
  return record;
}

}  // namespace potters
