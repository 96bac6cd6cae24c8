#include "files/scratch_file.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/open_file.hpp"

namespace potters {

ScratchFile::ScratchFile(const fs::path& folder) : folder_(folder) {
  if (folder.empty()) {
    descriptor_ = memfd_create("potters", MFD_CLOEXEC);
    return;
  }
  std::string name = folder / ".potters-XXXXXX";
  descriptor_ = mkostemp(name.data(), O_CLOEXEC);
  open_error_ = descriptor_ < 0 ? errno : 0;
  if (descriptor_ >= 0) unlink(name.c_str());
}

ScratchFile::~ScratchFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::optional<std::int64_t> ScratchFile::append(std::span<const std::byte> bytes) {
  const std::int64_t place = size_.fetch_add(std::ssize(bytes));
  return write_fully(descriptor_, place, bytes) == 0 ? std::optional(place) : std::nullopt;
}

void ScratchFile::discard(std::int64_t place, std::int64_t size) const {
  fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, place, size);
}

void ScratchFile::reserve(std::int64_t size) {
  size_ = size;
  const int error = open_error_ != 0 || size == 0 ? open_error_ : posix_fallocate(descriptor_, 0, size);
  if (error == 0) return;
  throw failure(
      "{}: cannot hold a scratch file of {}: {}; free some room, or give another --scratch or more --memory",
      folder_.string(), format_bytes(static_cast<double>(size)), system_message(error));
}

void ScratchFile::write(std::int64_t place, std::span<const std::byte> bytes) const {
  if (const int error = write_fully(descriptor_, place, bytes))
    throw failure("{}: a scratch file there cannot be written: {}", folder_.string(), system_message(error));
}

void ScratchFile::read(std::int64_t place, std::span<std::byte> bytes) const {
  if (const int error = read_fully(descriptor_, place, bytes))
    throw failure("{}: a scratch file there cannot be read: {}", folder_.string(), system_message(error));
}

std::int64_t free_space(const fs::path& folder) {
  std::error_code unknown;
  const fs::space_info space = fs::space(folder, unknown);
  return unknown ? 0 : static_cast<std::int64_t>(space.available);
}

bool is_in_memory(const fs::path& folder) {
  struct statfs system {};
  return statfs(folder.c_str(), &system) == 0 && system.f_type == TMPFS_MAGIC;
}

}  // namespace potters
