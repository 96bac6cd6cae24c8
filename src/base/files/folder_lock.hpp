#pragma once

#include "base/files/files.hpp"

namespace potters {

/// A folder that this process alone works in, until the lock or the process ends. Where the file system has no
/// locks, or none between nodes, nothing is kept out. The lock is on a file in it, since Lustre and NFS pass no
/// lock on a folder to other nodes.
class FolderLock {
 public:
  static constexpr const char* kFile = ".lock";

  /// Makes the folder if it is missing. Gives a job that is ending a few seconds to let go.
  explicit FolderLock(const fs::path& folder);
  /// Removes the folder if nothing else is left in it.
  ~FolderLock();
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

 private:
  fs::path folder_;
  int descriptor_ = -1;
};

}  // namespace potters
