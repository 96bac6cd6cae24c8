#pragma once

#include "base/files/files.hpp"

namespace potters {

/// A folder that this process alone works in, until the lock or the process ends. Where the file system has no
/// locks, or none between nodes, nothing is kept out.
class FolderLock {
 public:
  /// Makes the folder if it is missing. Gives a job that is ending a few seconds to let go.
  explicit FolderLock(const fs::path& folder);
  ~FolderLock();
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

 private:
  int descriptor_ = -1;
};

}  // namespace potters
