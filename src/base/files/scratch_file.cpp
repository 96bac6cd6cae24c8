#include "base/files/scratch_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/open_file.hpp"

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
  return try_write(place, bytes) ? std::optional(place) : std::nullopt;
}

bool ScratchFile::try_write(std::int64_t place, std::span<const std::byte> bytes) const {
  return write_fully(descriptor_, place, bytes) == 0;
}

bool ScratchFile::release(std::int64_t place, std::int64_t size) const {
  return fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, place, size) == 0;
}

void ScratchFile::reserve(std::int64_t size) {
  size_ = size;
  const int error = open_error_ != 0 || size == 0 ? open_error_ : claim_disk(descriptor_, size);
  if (error == 0) return;
  throw failure(
      "{}: cannot hold a scratch file of {}: {}; free some room, or give another --scratch or more --memory",
      folder_.string(), format_bytes(static_cast<double>(size)), system_message(error));
}

void ScratchFile::write(std::int64_t place, std::span<const std::byte> bytes) const {
  if (const int error = open_error_ != 0 ? open_error_ : write_fully(descriptor_, place, bytes))
    throw failure("{}: a scratch file there cannot be written: {}", folder_.string(), system_message(error));
}

std::int64_t ScratchFile::must_append(std::span<const std::byte> bytes) {
  const std::int64_t place = size_.fetch_add(std::ssize(bytes));
  write(place, bytes);
  return place;
}

void ScratchFile::read(std::int64_t place, std::span<std::byte> bytes) const {
  if (const int error = read_fully(descriptor_, place, bytes))
    throw failure("{}: a scratch file there cannot be read: {}", folder_.string(), system_message(error));
}

}  // namespace potters
