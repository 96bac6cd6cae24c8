#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "base/core/buffer.hpp"
#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// The contents of a small HDF5 file: named arrays, which are its datasets, and named scalars, which are its
/// attributes. The getters check type, shape and finiteness, and throw an error that names the file.
class Archive {
 public:
  using Shape = std::vector<std::int64_t>;
  static constexpr std::int64_t kAnySize = -1;

  struct Entry {
    Shape shape;  ///< Empty for a scalar.
    std::variant<std::vector<double>, std::vector<std::int64_t>, std::vector<std::string>> values;
  };

  /// An empty archive of a format, such as "potters model", at a version.
  Archive(const std::string& format, int version);
  Archive(std::string path, std::map<std::string, Entry> entries)
      : path_(std::move(path)), entries_(std::move(entries)) {}

  [[nodiscard]] const std::map<std::string, Entry>& entries() const { return entries_; }
  [[nodiscard]] bool has(const std::string& name) const { return entries_.contains(name); }
  /// Throws unless this is the format, at a version no later than `newest`.
  void expect(const std::string& format, int newest) const;
  /// Throws that the file is damaged unless the condition on `name` holds.
  void require(bool condition, const std::string& name) const;
  /// A checksum of the contents.
  [[nodiscard]] std::uint64_t fingerprint() const;

  /// For another rank of the same job.
  [[nodiscard]] Buffer<std::byte> packed() const;
  static Archive unpacked(std::span<const std::byte> bytes);

  template <typename Value>
  void put_scalar(const std::string& name, Value value) {
    entries_[name] = {{}, std::vector<Value>{std::move(value)}};
  }
  template <typename Value>
  void put(const std::string& name, std::vector<Value> values, Shape shape = {}) {
    if (shape.empty()) shape = {std::ssize(values)};
    entries_[name] = {std::move(shape), std::move(values)};
  }
  void put(const std::string& name, const Vector& vector) { put(name, to_std(vector)); }
  void put(const std::string& name, const Matrix& matrix);

  template <typename Value>
  [[nodiscard]] Value scalar(const std::string& name) const {
    return get<Value>(name, {}).front();
  }
  /// Row-major.
  template <typename Value>
  [[nodiscard]] const std::vector<Value>& get(const std::string& name, const Shape& shape) const {
    const auto* values = std::get_if<std::vector<Value>>(&checked(name, shape).values);
    if (values == nullptr) fail(name);
    return *values;
  }
  [[nodiscard]] Vector vector(const std::string& name, std::int64_t size) const {
    return to_vector(get<double>(name, {size}));
  }
  [[nodiscard]] Matrix matrix(const std::string& name, std::int64_t rows, std::int64_t columns) const;

 private:
  [[nodiscard]] const Entry& checked(const std::string& name, const Shape& shape) const;
  [[noreturn]] void fail(const std::string& name) const;

  std::string path_;
  std::map<std::string, Entry> entries_;
};

}  // namespace potters
