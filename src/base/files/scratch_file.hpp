#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>

#include "base/files/files.hpp"

namespace potters {

/// A file with no name, which is gone when the process ends, however it ends. Any threads may use it at once.
class ScratchFile {
 public:
  /// In `folder`, or in memory if that is empty. One that cannot be made takes nothing.
  explicit ScratchFile(const fs::path& folder);
  ~ScratchFile();
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;

  /// Where the bytes now lie; nothing if there is no room.
  std::optional<std::int64_t> append(std::span<const std::byte> bytes);
  /// Returns whether there was room.
  [[nodiscard]] bool try_write(std::int64_t place, std::span<const std::byte> bytes) const;
  /// Gives a range's room back to the disk. Returns whether the file system could.
  [[nodiscard]] bool release(std::int64_t place, std::int64_t size) const;

  // For what cannot be done without. These throw if there is no room.
  /// Claims the disk for a new file of zeros, so that no later write within it finds the disk full.
  void reserve(std::int64_t size);
  void write(std::int64_t place, std::span<const std::byte> bytes) const;
  /// Where the bytes now lie.
  std::int64_t must_append(std::span<const std::byte> bytes);

  void read(std::int64_t place, std::span<std::byte> bytes) const;

 private:
  fs::path folder_;
  int descriptor_ = -1;
  int open_error_ = 0;
  std::atomic<std::int64_t> size_ = 0;
};

}  // namespace potters
