#include "base/files/tile_log.hpp"

#include <algorithm>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/directory.hpp"
#include "base/parallel/threads.hpp"

namespace potters {
namespace {

struct LogName {
  int job = 0;
  int rank = 0;
};

std::uint64_t tile_checksum(TileId tile, std::span<const std::byte> record) {
  return Checksum().add(std::vector{tile}).add(record).value();
}

std::vector<LogName> logs_of_folder(const fs::path& folder) {
  std::vector<LogName> names;
  std::error_code absent;
  for (const fs::path& path : fs::directory_iterator(folder, absent)) {
    const std::vector<std::string> parts = split(path.filename().string(), '-');
    if (parts.size() == 2 && parse_integer(parts[0]) && parse_integer(parts[1]))
      names.push_back({std::stoi(parts[0]), std::stoi(parts[1])});
  }
  return names;
}

}  // namespace

TileLog::TileLog(const Communicator& comm, fs::path folder, const std::vector<TileId>& tiles, Writes writes,
                 std::uint64_t key)
    : folder_(std::move(folder)), writes_(writes), key_(key), rank_(comm.rank()) {
  std::vector<LogName> names = comm.is_root() ? logs_of_folder(folder_) : std::vector<LogName>();
  job_ = static_cast<int>(comm.total(names.empty() ? 0 : std::ranges::max(names, {}, &LogName::job).job + 1));
  if (job_ == 0) return;
  names = spread_evenly(comm, std::move(names), [](const LogName& /*name*/) { return 1; });
  std::map<Key, std::vector<Entry>> found;
  comm.agree([&] {
    for (const auto& [job, rank] : names) {
      for (const Entry& entry : list_records(job, rank)) found[entry.header.tile].push_back(entry);
    }
  });
  found = send_to_keepers(comm, std::move(found));
  for (const auto& [tile, entries] : Subscription(comm, {tiles.begin(), tiles.end()}).fetch(found))
    entries_[tile] = std::ranges::max(entries, {}, &Entry::job);
}

fs::path TileLog::path_of(int job, int rank) const { return folder_ / fmt::format("{}-{}", job, rank); }

std::vector<TileLog::Entry> TileLog::list_records(int job, int rank) const {
  const OpenFile file(path_of(job, rank), OpenFile::Mode::read);
  const std::int64_t size = file.size();
  std::vector<Entry> entries;
  Header header;
  for (std::int64_t place = 0; place + std::int64_t{sizeof header} <= size; place += header.size) {
    file.read(place, std::as_writable_bytes(std::span(&header, 1)));
    place += sizeof header;
    if (header.tile < 0 || header.size <= 0 || header.size > size - place) break;
    entries.push_back({header, job, rank, place});
  }
  return entries;
}

void TileLog::keep(TileId tile, std::function<Record()> make) {
  if (writes_ == Writes::at_once) return put(tile, make());
  const std::lock_guard lock(mutex_);
  if (writes_ == Writes::on_flush) waiting_.emplace_back(tile, std::move(make));
}

void TileLog::put(TileId tile, std::span<const std::byte> record) {
  Entry entry{{tile, std::ssize(record), key_ ^ tile_checksum(tile, record)}, job_, rank_};
  std::unique_lock lock(mutex_);
  if (!file_) {
    make_folder(folder_);
    file_.emplace(path_of(job_, rank_), size_ == 0 ? OpenFile::Mode::create : OpenFile::Mode::update);
  }
  // Headers go out in order, so that a record that was cut short hides none after it.
  file_->write(size_, std::as_bytes(std::span(&entry.header, 1)));
  entry.place = size_ + std::int64_t{sizeof(Header)};
  size_ = entry.place + entry.header.size;
  lock.unlock();
  file_->write(entry.place, record);
  lock.lock();
  entries_[tile] = entry;
}

void TileLog::flush() {
  const auto waiting = std::exchange(waiting_, {});
  parallel_for(count(waiting), [&](int i) { put(waiting[i].first, waiting[i].second()); });
  if (file_) file_->close();
  file_.reset();
}

std::optional<TileLog::Entry> TileLog::entry_of(TileId tile) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(tile);
  return found == entries_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<TileLog::Record> TileLog::find(TileId tile) const {
  const std::optional<Entry> entry = entry_of(tile);
  if (!entry) return std::nullopt;
  Record record(entry->header.size);
  read(*entry, 0, record);
  if ((key_ ^ tile_checksum(tile, record)) != entry->header.checksum) return std::nullopt;
  return record;
}

void TileLog::read(TileId tile, std::int64_t offset, std::span<std::byte> bytes) const {
  read(entry_of(tile).value(), offset, bytes);
}

void TileLog::read(const Entry& entry, std::int64_t offset, std::span<std::byte> bytes) const {
  POTTERS_CHECK(offset + std::ssize(bytes) <= entry.header.size);
  const auto file = readers_.get({entry.job, entry.rank}, [&] {
    return std::make_unique<OpenFile>(path_of(entry.job, entry.rank), OpenFile::Mode::read);
  });
  (*file)->read(entry.place + offset, bytes);
}

}  // namespace potters
