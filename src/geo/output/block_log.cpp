#include "geo/output/block_log.hpp"

#include "base/core/checksum.hpp"

namespace potters {
namespace {

struct RecordHeader {
  std::uint32_t entries = 0;
  std::uint32_t tiles = 0;
  std::int64_t end = 0;
  std::uint64_t checksum = 0;

  [[nodiscard]] std::int64_t size_with_table() const {
    return static_cast<std::int64_t>(sizeof(RecordHeader) + entries * sizeof(BlockLog::Entry) +
                                     tiles * sizeof(TileId));
  }
};

std::uint64_t table_checksum(const std::vector<BlockLog::Entry>& entries, const std::vector<TileId>& tiles) {
  return Checksum().add(std::as_bytes(std::span(entries))).add(tiles).value();
}

}  // namespace

void BlockLog::append(const std::vector<Block>& blocks, const std::vector<TileId>& tiles) {
  const std::lock_guard lock(mutex_);
  if (!file_) {
    make_folder(path_.parent_path());
    file_.emplace(path_, OpenFile::Mode::create);
  }
  RecordHeader header{static_cast<std::uint32_t>(blocks.size()), static_cast<std::uint32_t>(tiles.size())};
  header.end = size_ + header.size_with_table();
  std::vector<Entry> entries;
  for (const auto& [key, bytes] : blocks) {
    entries.push_back({key, header.end, std::ssize(bytes), Checksum().add(std::span(bytes)).value()});
    file_->write(header.end, bytes);
    header.end += std::ssize(bytes);
  }
  const auto table = std::as_bytes(std::span(entries));
  file_->write(size_ + sizeof header, table);
  file_->write(size_ + sizeof header + table.size(), std::as_bytes(std::span(tiles)));
  if (durable_) file_->flush();
  header.checksum = table_checksum(entries, tiles);
  file_->write(size_, std::as_bytes(std::span(&header, 1)));
  size_ = header.end;
}

void BlockLog::close() {
  if (file_) file_->close();
}

BlockLog::Contents BlockLog::read(const OpenFile& file) {
  Contents contents;
  const std::int64_t size = file.size();
  RecordHeader header;
  for (std::int64_t place = 0; place + std::int64_t{sizeof header} <= size; place = header.end) {
    file.read(place, std::as_writable_bytes(std::span(&header, 1)));
    if (header.end > size || header.end < place + header.size_with_table()) break;
    std::vector<Entry> entries(header.entries);
    std::vector<TileId> tiles(header.tiles);
    const auto table = std::as_writable_bytes(std::span(entries));
    file.read(place + sizeof header, table);
    file.read(place + sizeof header + table.size(), std::as_writable_bytes(std::span(tiles)));
    if (table_checksum(entries, tiles) != header.checksum) break;
    contents.entries.insert(contents.entries.end(), entries.begin(), entries.end());
    contents.tiles.insert(contents.tiles.end(), tiles.begin(), tiles.end());
  }
  return contents;
}

void BlockLog::trim(const fs::path& path) {
  const OpenFile file(path, OpenFile::Mode::read);
  Buffer<std::byte> bytes;
  for (const Entry& entry : read(file).entries) {
    bytes.resize(entry.size);
    file.read(entry.place, bytes);
    // That leaves its record longer than the file.
    if (Checksum().add(std::span<const std::byte>(bytes)).value() != entry.checksum)
      return fs::resize_file(path, entry.place);
  }
}

}  // namespace potters
