#pragma once

#include <cstdint>
#include <span>

#include "base/files/files.hpp"

namespace potters {

/// A file that is read and written by position, so that any threads may use it at once. Failures throw, and name
/// it.
class OpenFile {
 public:
  enum class Mode { read, create, update };

  OpenFile(fs::path path, Mode mode);
  ~OpenFile();
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;

  [[nodiscard]] std::int64_t size() const;
  void read(std::int64_t place, std::span<std::byte> bytes) const;
  void write(std::int64_t place, std::span<const std::byte> bytes) const;
  /// Asks the system to start putting a range on the disk, and does not wait.
  void start_flush(std::int64_t place, std::int64_t size) const;
  void flush() const;
  /// Claims the disk for the file's whole length, where the file system can.
  void allocate() const;
  /// A file that was written must be closed by this, since NFS may report a failed write only here.
  void close();

 private:
  fs::path path_;
  int descriptor_;
};

/// NFS writes back whole pages of this size, so no two nodes may write into one at a time.
std::int64_t page_bytes();

/// The whole of a read or a write, however the system splits it. Returns 0, or the error's number.
int read_fully(int descriptor, std::int64_t place, std::span<std::byte> bytes);
int write_fully(int descriptor, std::int64_t place, std::span<const std::byte> bytes);

/// Gives a file that length, and claims the disk for it where the file system can. Likewise returns 0 or the error.
int claim_disk(int descriptor, std::int64_t size);

}  // namespace potters
