#include "base/files/folder_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <thread>

#include "base/core/error.hpp"
#include "base/core/stopwatch.hpp"

namespace potters {
namespace {

/// The last holder removes the file, which it may do between our opening and our locking.
bool still_names(const fs::path& path, int descriptor) {
  struct stat named {};
  struct stat opened {};
  return stat(path.c_str(), &named) == 0 && fstat(descriptor, &opened) == 0 && named.st_ino == opened.st_ino;
}

}  // namespace

FolderLock::FolderLock(const fs::path& folder) : folder_(folder) {
  constexpr double kPatience = 5;
  for (const Stopwatch watch; watch.seconds() < kPatience;
       std::this_thread::sleep_for(std::chrono::milliseconds(50))) {
    make_folder(folder);
    descriptor_ = open((folder / kFile).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && errno == ENOENT) continue;
    if (descriptor_ < 0) throw failure("{}: cannot be written: {}", folder.string(), system_message(errno));
    const bool taken = flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && (errno == EWOULDBLOCK || errno == EACCES);
    if (!taken && still_names(folder / kFile, descriptor_)) return;
    close(descriptor_);
  }
  throw failure("{}: another job is writing the same output; wait for it, or choose another name", folder.string());
}

FolderLock::~FolderLock() {
  std::error_code ignored;
  fs::remove(folder_ / kFile, ignored);
  close(descriptor_);  // NFS keeps the file, under another name, until then.
  fs::remove(folder_, ignored);
}

}  // namespace potters
