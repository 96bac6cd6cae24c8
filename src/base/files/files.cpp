#include "base/files/files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <memory>
#include <vector>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/open_file.hpp"

namespace potters {

std::string system_message(int error_number) { return std::generic_category().message(error_number); }

std::string read_file(const fs::path& path, std::size_t most_bytes) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) throw bad_input("{}: cannot be opened: {}", path.string(), system_message(errno));
  std::string bytes;
  std::array<char, 1 << 16> block{};
  while (const std::size_t size = std::fread(block.data(), 1, block.size(), file.get())) {
    bytes.append(block.data(), size);
    if (bytes.size() > most_bytes) {
      throw bad_input("{}: is larger than the limit of {}", path.string(),
                      format_bytes(static_cast<double>(most_bytes)));
    }
  }
  if (std::ferror(file.get()) != 0) throw bad_input("{}: cannot be read: {}", path.string(), system_message(errno));
  return bytes;
}

void write_file(const fs::path& path, std::string_view bytes) {
  OpenFile file(path, OpenFile::Mode::create);
  file.write(0, std::as_bytes(std::span(bytes)));
  file.flush();
  file.close();
}

void copy_files(const fs::path& from, const fs::path& to) {
  if (fs::is_directory(from)) {
    make_folder(to);
    for (const fs::path& entry : fs::directory_iterator(from)) copy_files(entry, to / entry.filename());
    return;
  }
  constexpr std::int64_t kPieceBytes = 4 << 20;
  const OpenFile source(from, OpenFile::Mode::read);
  OpenFile copy(to, OpenFile::Mode::create);
  std::vector<std::byte> piece;
  for (std::int64_t place = 0, size = source.size(); place < size; place += kPieceBytes) {
    piece.resize(std::min(kPieceBytes, size - place));
    source.read(place, piece);
    copy.write(place, piece);
  }
  copy.flush();
  copy.close();
}

void link_or_copy(const fs::path& from, const fs::path& to) {
  if (link(from.c_str(), to.c_str()) != 0) copy_files(from, to);
}

bool discard(const fs::path& path) noexcept {
  std::error_code error;
  fs::remove_all(path, error);
  return !error;
}

void flush_to_disk(const fs::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY);
  // Some network file systems cannot flush a folder.
  const int error = descriptor >= 0 && (fsync(descriptor) == 0 || errno == EINVAL) ? 0 : errno;
  if (descriptor >= 0) close(descriptor);
  if (error != 0) throw failure("{}: cannot be written: {}", path.string(), system_message(error));
}

bool make_folder(const fs::path& folder) {
  std::error_code error;
  const bool made = fs::create_directories(folder, error);
  if (error) {
    throw Error(error == std::errc::no_space_on_device ? Status::failed : Status::bad_input,
                fmt::format("{}: the folder cannot be made: {}", folder.string(), error.message()));
  }
  return made;
}

fs::path folder_of(const fs::path& file) { return file.has_parent_path() ? file.parent_path() : "."; }

void move_into_place(const fs::path& from, const fs::path& to) {
  std::error_code error;
  fs::rename(from, to, error);
  if (error) throw failure("{}: cannot be written: {}", to.string(), error.message());
}

}  // namespace potters
