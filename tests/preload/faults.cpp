// A file system that misbehaves, for LD_PRELOAD. It acts only on files under $FAULT_FOLDER.
//
//   FAULT=write, close, rename, allocate, flush, read or link    The kind of call that fails,
//   FAULT_AT=n                                             the nth time,
//   FAULT_LASTS=1                                          and ever after.
//   FAULT_KILLS=1                                          The process is killed there instead.
//   FAULT_LOG=file                                         Gets a byte for each call of that kind.
//   FAULT=nfs     An open file that is unlinked lives on as a busy .nfsN, no disk can be claimed or hole
//                 punched, and a link or a rename that has worked is reported to have failed.

#undef _FORTIFY_SOURCE  // It would define some of these functions too.

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string>

namespace {

std::string setting(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets these.
  return value == nullptr ? "" : value;
}

std::string path_of(int descriptor) {
  std::array<char, 4096> path{};
  const ssize_t size = readlink(("/proc/self/fd/" + std::to_string(descriptor)).c_str(), path.data(), path.size());
  return size < 0 ? "" : std::string(path.data(), size);
}

bool is_watched(const std::string& path) { return path.rfind(setting("FAULT_FOLDER"), 0) == 0; }

/// Counts a call of the kind that fails, and sets errno if this one does.
bool strikes(int error) {
  static std::atomic<int> calls = 0;
  const int number = ++calls;
  const int log = open(setting("FAULT_LOG").c_str(), O_WRONLY | O_APPEND | O_CREAT, 0600);
  syscall(SYS_write, log, ".", 1);
  syscall(SYS_close, log);
  const int wanted = std::stoi("0" + setting("FAULT_AT"));
  if (wanted == 0 || number < wanted || (number > wanted && setting("FAULT_LASTS").empty())) return false;
  if (!setting("FAULT_KILLS").empty()) raise(SIGKILL);
  errno = error;
  return true;
}

bool fails(const char* kind, int descriptor, int error) {
  return setting("FAULT") == kind && is_watched(path_of(descriptor)) && strikes(error);
}

/// The end of a written file is lost, as when the server refuses what the client had cached.
bool loses_its_end(int descriptor) {
  struct stat status {};
  const bool written =
      (fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY && fstat(descriptor, &status) == 0 && status.st_size > 0;
  return written && fails("close", descriptor, EDQUOT) && ftruncate(descriptor, status.st_size * 9 / 10) == 0;
}

bool is_open(const std::string& path) {
  struct stat named {};
  struct stat opened {};
  if (lstat(path.c_str(), &named) != 0 || !S_ISREG(named.st_mode)) return false;
  for (int descriptor = 3; descriptor < 256; ++descriptor) {
    if (fstat(descriptor, &opened) == 0 && opened.st_ino == named.st_ino && opened.st_dev == named.st_dev)
      return true;
  }
  return false;
}

bool is_nfs_ghost(const std::string& path) { return path.find(".nfs0") != std::string::npos; }

template <typename Function>
Function* real(Function* /*own*/, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

/// The first answer was lost, so the client has asked again.
int as_nfs_tells(int result, const char* path, int error) {
  if (result != 0 || setting("FAULT") != "nfs" || std::string(path).find(".tif") == std::string::npos)
    return result;
  errno = error;
  return -1;
}

int unlink_as_nfs(const std::string& path) {
  static std::atomic<int> ghosts = 0;
  errno = EBUSY;
  if (is_nfs_ghost(path)) return -1;
  const std::string ghost =
      path.substr(0, path.rfind('/') + 1) + ".nfs0" + std::to_string(getpid()) + std::to_string(++ghosts);
  return renameat(AT_FDCWD, path.c_str(), AT_FDCWD, ghost.c_str());
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

ssize_t write(int file, const void* bytes, size_t size) {
  return fails("write", file, ENOSPC) ? -1 : real(write, "write")(file, bytes, size);
}
ssize_t pwrite(int file, const void* bytes, size_t size, off_t place) {
  return fails("write", file, ENOSPC) ? -1 : real(pwrite, "pwrite")(file, bytes, size, place);
}
ssize_t pwrite64(int file, const void* bytes, size_t size, off_t place) { return pwrite(file, bytes, size, place); }
ssize_t pwritev(int file, const iovec* pieces, int count, off_t place) {
  return fails("write", file, ENOSPC) ? -1 : real(pwritev, "pwritev")(file, pieces, count, place);
}
size_t fwrite(const void* items, size_t size, size_t count, FILE* file) {
  return fails("write", fileno(file), ENOSPC) ? 0 : real(fwrite, "fwrite")(items, size, count, file);
}
ssize_t pread(int file, void* bytes, size_t size, off_t place) {
  return fails("read", file, EIO) ? -1 : real(pread, "pread")(file, bytes, size, place);
}
int fsync(int file) { return fails("flush", file, EIO) ? -1 : real(fsync, "fsync")(file); }
int fdatasync(int file) { return fsync(file); }
int fallocate(int file, int mode, off_t place, off_t size) {
  errno = 524;  // The kernel's own ENOTSUPP, which some clients let out.
  return setting("FAULT") == "nfs" || fails("allocate", file, ENOSPC)
             ? -1
             : real(fallocate, "fallocate")(file, mode, place, size);
}

int close(int file) {
  const std::string path = path_of(file);
  const bool lost = loses_its_end(file);
  const int result = real(close, "close")(file);
  if (is_nfs_ghost(path) && !is_open(path)) unlinkat(AT_FDCWD, path.c_str(), 0);
  if (lost) errno = EDQUOT;
  return lost ? -1 : result;
}
int fclose(FILE* file) {
  const bool lost = setting("FAULT") == "close" && is_watched(path_of(fileno(file))) && fflush(file) == 0 &&
                    loses_its_end(fileno(file));
  const int result = real(fclose, "fclose")(file);
  if (lost) errno = EDQUOT;
  return lost ? EOF : result;
}

int rename(const char* from, const char* to) noexcept {
  // These notes follow the clock, so with them the nth call would not be the same in every run.
  const std::string target = to;
  const bool counts = !target.ends_with("progress.json") && !target.ends_with("attempts.json");
  errno = EBUSY;
  const bool refused =
      (is_nfs_ghost(from) && is_open(from)) || (setting("FAULT") == "rename" && counts && strikes(EIO));
  return refused ? -1 : as_nfs_tells(renameat(AT_FDCWD, from, AT_FDCWD, to), to, ENOENT);
}
int link(const char* from, const char* to) noexcept {
  return setting("FAULT") == "link" && strikes(EIO)
             ? -1
             : as_nfs_tells(linkat(AT_FDCWD, from, AT_FDCWD, to, 0), to, EEXIST);
}
int unlink(const char* path) noexcept {
  return setting("FAULT") == "nfs" && is_open(path) ? unlink_as_nfs(path) : unlinkat(AT_FDCWD, path, 0);
}
int remove(const char* path) noexcept {
  return setting("FAULT") == "nfs" && is_open(path) ? unlink_as_nfs(path) : real(remove, "remove")(path);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
