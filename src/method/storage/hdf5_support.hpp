#pragma once

// What the files that call HDF5 share. Nothing outside this folder includes it. Debian's GDAL brings a second,
// serial HDF5 into the process; no handle may pass between the two.

#include <hdf5.h>

#include <string>

#include "base/files/files.hpp"

namespace potters::hdf5 {

/// Returns `result`, or throws HDF5's innermost message if it is negative.
hid_t check(hid_t result);

/// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(check(id)) {}
  Handle(Handle&& other) noexcept;
  Handle& operator=(Handle&&) = delete;
  ~Handle();

  operator hid_t() const { return id_; }  // NOLINT(*-explicit-constructor): it stands in for the identifier.
  /// Closes now, and throws if that fails: closing a file writes to it.
  void close();

 private:
  hid_t id_;
};

/// File access with checksummed metadata, and without the locks that cluster file systems refuse. Also starts HDF5.
Handle file_access();
/// Also while another library in this process has the file open.
Handle open_to_read(const fs::path& path);
/// A creation property list of the given class, without time stamps, so that equal contents give equal files.
Handle creation(hid_t list_class);

[[noreturn]] void throw_write_error(const fs::path& path, const std::exception& cause);
[[noreturn]] void throw_read_error(const fs::path& path, const std::exception& cause);

/// These run `body`, and name the file in what it throws.
template <typename Body>
auto writing(const fs::path& path, Body&& body) {
  try {
    return body();
  } catch (const std::runtime_error& cause) {
    throw_write_error(path, cause);
  }
}

template <typename Body>
auto reading(const fs::path& path, Body&& body) {
  try {
    return body();
  } catch (const std::runtime_error& cause) {
    throw_read_error(path, cause);
  }
}

}  // namespace potters::hdf5
