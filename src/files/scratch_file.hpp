#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>

#include "files/files.hpp"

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
  void read(std::int64_t place, std::span<std::byte> bytes) const;

 private:
  fs::path folder_;
  int descriptor_ = -1;
  std::atomic<std::int64_t> size_ = 0;
};

}  // namespace potters
