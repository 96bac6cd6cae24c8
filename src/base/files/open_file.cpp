#include "base/files/open_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "base/core/error.hpp"

namespace potters {
namespace {

template <typename Call, typename Byte>
int transfer_fully(Call call, int descriptor, std::int64_t place, std::span<Byte> bytes) {
  for (std::int64_t done = 0; done < std::ssize(bytes);) {
    const ssize_t moved = call(descriptor, &bytes[done], bytes.size() - done, place + done);
    if (moved == 0) return EIO;
    if (moved < 0 && errno != EINTR) return errno;
    done += std::max<ssize_t>(moved, 0);
  }
  return 0;
}

}  // namespace

std::int64_t page_bytes() { return sysconf(_SC_PAGESIZE); }

int read_fully(int descriptor, std::int64_t place, std::span<std::byte> bytes) {
  return transfer_fully(pread, descriptor, place, bytes);
}

int write_fully(int descriptor, std::int64_t place, std::span<const std::byte> bytes) {
  return transfer_fully(pwrite, descriptor, place, bytes);
}

int claim_disk(int descriptor, std::int64_t size) {
  while (fallocate(descriptor, 0, 0, size) != 0) {
    if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO) return errno;
    // File systems have many ways to say that they cannot.
    if (errno != EINTR) return ftruncate(descriptor, size) == 0 ? 0 : errno;
  }
  return 0;
}

OpenFile::OpenFile(fs::path path, Mode mode)
    : path_(std::move(path)),
      descriptor_(open(
          path_.c_str(),
          O_CLOEXEC | (mode == Mode::read ? O_RDONLY : O_RDWR) | (mode == Mode::create ? O_CREAT | O_TRUNC : 0),
          0666)) {
  if (descriptor_ < 0)
    throw failure("{}: cannot be {}: {}", path_.string(), mode == Mode::read ? "read" : "written",
                  system_message(errno));
}

OpenFile::~OpenFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void OpenFile::close() {
  if (::close(std::exchange(descriptor_, -1)) != 0)
    throw failure("{}: cannot be written: {}", path_.string(), system_message(errno));
}

void OpenFile::allocate() const {
  if (const int error = claim_disk(descriptor_, size()))
    throw failure("{}: cannot be written: {}", path_.string(), system_message(error));
}

std::int64_t OpenFile::size() const { return lseek(descriptor_, 0, SEEK_END); }

void OpenFile::read(std::int64_t place, std::span<std::byte> bytes) const {
  if (const int error = read_fully(descriptor_, place, bytes))
    throw failure("{}: cannot be read: {}", path_.string(), system_message(error));
}

void OpenFile::write(std::int64_t place, std::span<const std::byte> bytes) const {
  if (const int error = write_fully(descriptor_, place, bytes))
    throw failure("{}: cannot be written: {}", path_.string(), system_message(error));
}

void OpenFile::start_flush(std::int64_t place, std::int64_t size) const {
  sync_file_range(descriptor_, place, size, SYNC_FILE_RANGE_WRITE);
}

void OpenFile::flush() const {
  if (fdatasync(descriptor_) != 0 && errno != EINVAL)
    throw failure("{}: cannot be written: {}", path_.string(), system_message(errno));
}

}  // namespace potters
