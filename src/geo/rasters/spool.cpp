#include "geo/rasters/spool.hpp"

namespace potters {

void Spool::put(TileId tile, const Patch& patch, std::span<const BandUnit> units) {
  if (!full_) put_bytes(tile, TileCoding(patch, units).encode(patch));
}

void Spool::put_bytes(TileId tile, std::span<const std::byte> bytes) {
  const std::int64_t size = std::ssize(bytes);
  if ((room_ -= size) < 0) {
    room_ += size;
    full_ = true;
    return;
  }
  if (!file_) log_->put(tile, bytes);
  const std::optional<std::int64_t> place = file_ ? file_->append(bytes) : std::nullopt;
  if (file_ && !place) {
    full_ = true;
    return;
  }
  const std::lock_guard lock(mutex_);
  entries_[tile] = std::make_shared<Entry>(Entry{tile, TileCoding(bytes), place});
}

std::shared_ptr<const Spool::Entry> Spool::entry_of(TileId tile) const {
  const std::lock_guard lock(mutex_);
  return entries_.at(tile);
}

void Spool::read(const Entry& entry, std::int64_t offset, std::span<std::byte> bytes) const {
  entry.place ? file_->read(*entry.place + offset, bytes) : log_->read(entry.tile, offset, bytes);
}

Buffer<std::byte> Spool::bytes_of(TileId tile) const {
  if (!has(tile)) return {};
  const std::shared_ptr<const Entry> entry = entry_of(tile);
  Buffer<std::byte> bytes(entry->coding.size());
  read(*entry, 0, bytes);
  return bytes;
}

std::int64_t Spool::held_bytes() const {
  constexpr std::int64_t kEntryBytes = 200;
  const std::lock_guard lock(mutex_);
  std::int64_t bytes = 0;
  for (const auto& [tile, entry] : entries_)
    bytes += kEntryBytes + (is_in_memory_ ? entry->coding.size() : entry->coding.strip_start(0));
  return bytes;
}

void Spool::drop(TileId tile) {
  std::unique_lock lock(mutex_);
  const auto node = entries_.extract(tile);
  lock.unlock();
  if (node.empty() || !node.mapped()->place) return;
  const std::int64_t size = node.mapped()->coding.size();
  if (!file_->release(*node.mapped()->place, size)) return;
  room_ += size;
  full_ = false;
}

bool Spool::has(TileId tile) const {
  std::unique_lock lock(mutex_);
  if (entries_.contains(tile)) return true;
  lock.unlock();
  const std::optional<TileLog::Record> record = log_ != nullptr ? log_->find(tile) : std::nullopt;
  if (!record) return false;
  lock.lock();
  entries_[tile] = std::make_shared<Entry>(Entry{tile, TileCoding(*record)});
  return true;
}

void Spool::paste_into(Patch& target, std::span<const TileId> tiles) const {
  Reader reader;
  reader.open(target.window);
  reader.add(*this, tiles);
  reader.paste_into(target.view());
}

void Spool::Reader::open(const Window& window) {
  window_ = window;
  size_ = 0;
}

std::int64_t Spool::Reader::add(const Spool& spool, std::span<const TileId> tiles) {
  std::int64_t covered = 0;
  for (const TileId tile : tiles) {
    const std::shared_ptr<const Entry> entry = spool.entry_of(tile);
    for (int s = 0; s < 3; ++s) {
      const Window common = entry->coding.strips()[s].intersection(window_);
      if (common.empty()) continue;
      covered += common.area();
      if (size_ == pieces_.size()) pieces_.emplace_back();
      Piece& piece = pieces_[size_++];
      std::tie(piece.spool, piece.entry, piece.strip, piece.loaded) = std::tuple(&spool, entry, s, Window());
    }
  }
  return covered;
}

void Spool::Reader::paste_into(const WindowView<float>& rows) {
  constexpr std::int64_t kBytesAtOnce = 64 << 10;
  for (Piece& piece : std::span(pieces_).first(size_)) {
    const TileCoding& coding = piece.entry->coding;
    const Window strip = coding.strips()[piece.strip];
    const std::int64_t pitch = coding.row_bytes(strip);
    const int ahead = static_cast<int>(std::max<std::int64_t>(1, kBytesAtOnce / pitch));
    for (Window wanted = strip.intersection(rows.window); !wanted.empty();) {
      if (!piece.loaded.contains(wanted.x, wanted.y)) {
        piece.loaded = strip.intersection(window_).intersection({strip.x, wanted.y, strip.width, ahead});
        piece.bytes.resize(piece.loaded.height * pitch);
        piece.spool->read(*piece.entry, coding.strip_start(piece.strip) + (wanted.y - strip.y) * pitch,
                          piece.bytes);
      }
      const int height = piece.loaded.intersection(wanted).height;
      coding.decode({strip.x, wanted.y, strip.width, height}, &piece.bytes[(wanted.y - piece.loaded.y) * pitch],
                    rows);
      wanted.y += height;
      wanted.height -= height;
    }
  }
}

}  // namespace potters
