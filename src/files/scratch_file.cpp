#include "files/scratch_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "core/error.hpp"

namespace potters {

ScratchFile::ScratchFile(const fs::path& folder) : folder_(folder) {
  if (folder.empty()) {
    descriptor_ = memfd_create("potters", MFD_CLOEXEC);
    return;
  }
  std::string name = folder / ".potters-XXXXXX";
  descriptor_ = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor_ >= 0) unlink(name.c_str());
}

ScratchFile::~ScratchFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::optional<std::int64_t> ScratchFile::append(std::span<const std::byte> bytes) {
  const std::int64_t place = size_.fetch_add(std::ssize(bytes));
  for (std::int64_t done = 0; done < std::ssize(bytes);) {
    const ssize_t written = pwrite(descriptor_, &bytes[done], bytes.size() - done, place + done);
    if (written <= 0 && errno != EINTR) return std::nullopt;
    done += std::max<ssize_t>(written, 0);
  }
  return place;
}

void ScratchFile::read(std::int64_t place, std::span<std::byte> bytes) const {
  for (std::int64_t done = 0; done < std::ssize(bytes);) {
    const ssize_t taken = pread(descriptor_, &bytes[done], bytes.size() - done, place + done);
    if (taken == 0 || (taken < 0 && errno != EINTR))
      throw failure("{}: a scratch file there cannot be read: {}", folder_.string(), system_message(errno));
    done += std::max<ssize_t>(taken, 0);
  }
}

}  // namespace potters
