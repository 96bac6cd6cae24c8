#include "base/files/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <memory>
#include <utility>
#include <vector>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/open_file.hpp"

namespace potters {
namespace {

void for_each_piece(const OpenFile& file,
                    const std::function<void(std::int64_t, std::span<const std::byte>)>& visit) {
  constexpr std::int64_t kPieceBytes = 4 << 20;
  std::vector<std::byte> piece;
  for (std::int64_t place = 0, size = file.size(); place < size; place += kPieceBytes) {
    piece.resize(std::min(kPieceBytes, size - place));
    file.read(place, piece);
    visit(place, piece);
  }
}

}  // namespace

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

void stream_file(const fs::path& path,
                 const std::function<void(const std::function<void(const std::string&)>&)>& produce) {
  constexpr std::size_t kHeldBytes = 1 << 20;
  OpenFile file(path, OpenFile::Mode::create);
  std::string held;
  std::int64_t size = 0;
  const auto write_held = [&] {
    file.write(std::exchange(size, size + std::ssize(held)), std::as_bytes(std::span(held)));
    held.clear();
  };
  produce([&](const std::string& text) {
    if ((held += text).size() > kHeldBytes) write_held();
  });
  write_held();
  file.flush();
  file.close();
}

void copy_files(const fs::path& from, const fs::path& to) {
  if (fs::is_directory(from)) {
    make_folder(to);
    for (const fs::path& entry : fs::directory_iterator(from)) copy_files(entry, to / entry.filename());
    return;
  }
  const OpenFile source(from, OpenFile::Mode::read);
  OpenFile copy(to, OpenFile::Mode::create);
  for_each_piece(source, [&](std::int64_t place, std::span<const std::byte> piece) { copy.write(place, piece); });
  copy.flush();
  copy.close();
}

std::uint64_t checksum_of_file(const fs::path& path) {
  Checksum sum;
  for_each_piece(OpenFile(path, OpenFile::Mode::read),
                 [&](std::int64_t /*place*/, std::span<const std::byte> piece) { sum.add(piece); });
  return sum.value();
}

void link_or_copy(const fs::path& from, const fs::path& to) {
  if (link(from.c_str(), to.c_str()) == 0) return;
  // NFS may make the link and report failure. A copy written through that name would empty the original.
  const fs::path copy = to.string() + ".copy";
  copy_files(from, copy);
  move_into_place(copy, to);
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
  struct stat before {};
  const bool was_there = lstat(from.c_str(), &before) == 0;
  fs::rename(from, to, error);
  // If its answer is lost, NFS asks again, and then reports that the file which it has just moved is missing.
  struct stat after {};
  if (error && was_there && lstat(to.c_str(), &after) == 0 && after.st_ino == before.st_ino &&
      after.st_dev == before.st_dev)
    return;
  if (error) throw failure("{}: cannot be written: {}", to.string(), error.message());
}

}  // namespace potters
