#include "geo/rasters/spool.hpp"

#include <array>
#include <cmath>
#include <cstring>
#include <memory>

namespace potters {
namespace {

constexpr int kCompactGap = 32767;  ///< Compact values are less than this, and not below its negative.

std::array<Window, 3> strips_of(const Window& w) {
  const int side = std::min(Spool::kStripWidth, w.width / 3);
  return {Window{w.x, w.y, side, w.height},
          {w.x + side, w.y, w.width - 2 * side, w.height},
          {w.right() - side, w.y, side, w.height}};
}

/// A row of a strip holds each band's values, then the validity.
std::int64_t row_bytes(const Window& strip, int bands, bool compact) {
  return std::int64_t{strip.width} * bands * (compact ? 2 : 4) + (strip.width + 3) / 4 * 4;
}

std::int64_t spooled_bytes(const Window& window, int bands, bool compact) {
  std::int64_t size = 0;
  for (const Window& strip : strips_of(window)) size += strip.height * row_bytes(strip, bands, compact);
  return size;
}

std::byte* encode(const float* values, int size, bool compact, std::byte* bytes) {
  if (!compact) return std::copy_n(reinterpret_cast<const std::byte*>(values), 4 * size, bytes);
  auto* words = reinterpret_cast<std::int16_t*>(bytes);
  for (int i = 0; i < size; ++i)
    words[i] = static_cast<std::int16_t>(std::isnan(values[i]) ? float{kCompactGap} : values[i]);
  return bytes + std::ptrdiff_t{2} * size;
}

void decode(const std::byte* bytes, int size, bool compact, float* values) {
  if (!compact) {
    std::memcpy(values, bytes, sizeof(float) * size);
    return;
  }
  const auto* words = reinterpret_cast<const std::int16_t*>(bytes);
  for (int i = 0; i < size; ++i) values[i] = words[i] == kCompactGap ? NAN : static_cast<float>(words[i]);
}

}  // namespace

bool Spool::fits_two_bytes(std::span<const float> values) {
  int misfits = 0;
  for (const float value : values) {
    const float held = std::abs(value) < kCompactGap ? value : 0;
    misfits |= int{static_cast<float>(static_cast<int>(held)) != value} & int{!std::isnan(value)};
  }
  return misfits == 0;
}

void Spool::put(TileId tile, const Patch& patch) {
  const bool compact = fits_two_bytes(patch.values);
  const std::int64_t size = spooled_bytes(patch.window, patch.bands, compact);
  if (room_ < size) {
    full_ = true;
    return;
  }

  Buffer<std::byte> bytes(size);
  std::byte* row = bytes.data();
  for (const Window& strip : strips_of(patch.window)) {
    for (int y = strip.y; y < strip.bottom() && !strip.empty();
         ++y, row += row_bytes(strip, patch.bands, compact)) {
      const std::int64_t first = patch.window.index(strip.x, y);
      std::byte* next = row;
      for (int b = 0; b < patch.bands; ++b) next = encode(&patch.band(b)[first], strip.width, compact, next);
      std::memset(next + strip.width, 0, -strip.width & 3);
      std::memcpy(next, &patch.valid[first], strip.width);
    }
  }
  put_bytes(tile, patch.window, patch.bands, bytes);
}

void Spool::put_bytes(TileId tile, const Window& window, int bands, std::span<const std::byte> bytes) {
  const std::int64_t size = std::ssize(bytes);
  if ((room_ -= size) < 0) {
    room_ += size;
    full_ = true;
    return;
  }
  if (log_ != nullptr) log_->put(tile, bytes);
  const std::optional<std::int64_t> place = file_ ? file_->append(bytes) : 0;
  const std::lock_guard lock(mutex_);
  if (!place) full_ = true;
  if (place) entries_[tile] = {window, *place, size == spooled_bytes(window, bands, true), size};
}

Buffer<std::byte> Spool::bytes_of(TileId tile) const {
  if (!has(tile)) return {};
  std::unique_lock lock(mutex_);
  const Entry entry = entries_.at(tile);
  lock.unlock();
  Buffer<std::byte> bytes(entry.size);
  file_ ? file_->read(entry.place, bytes) : log_->read(tile, 0, bytes);
  return bytes;
}

void Spool::drop(TileId tile) {
  std::unique_lock lock(mutex_);
  const auto entry = entries_.extract(tile);
  lock.unlock();
  if (!entry.empty() && file_ && file_->release(entry.mapped().place, entry.mapped().size))
    room_ += entry.mapped().size;
}

bool Spool::has(TileId tile) const {
  std::unique_lock lock(mutex_);
  if (entries_.contains(tile)) return true;
  lock.unlock();
  const std::optional<TileLog::Record> record = log_ != nullptr ? log_->find(tile) : std::nullopt;
  if (!record) return false;
  const Window window = grid_->window(tile);
  lock.lock();
  entries_[tile] = {window, 0, std::ssize(*record) == spooled_bytes(window, bands_, true), std::ssize(*record)};
  return true;
}

void Spool::paste_into(Patch& target, TileId tile) const {
  std::unique_lock lock(mutex_);
  auto [window, place, compact, size] = entries_.at(tile);
  lock.unlock();
  const std::int64_t value_bytes = compact ? 2 : 4;
  for (const Window& strip : strips_of(window)) {
    const std::int64_t pitch = row_bytes(strip, target.bands, compact);
    const Window common = strip.intersection(target.window);
    if (!common.empty()) {
      Buffer<std::byte> bytes(common.height * pitch);
      const std::int64_t start = place + (common.y - strip.y) * pitch;
      file_ ? file_->read(start, bytes) : log_->read(tile, start, bytes);
      for (int y = common.y; y < common.bottom(); ++y) {
        const std::byte* row = &bytes[(y - common.y) * pitch];
        const std::int64_t first = target.window.index(common.x, y);
        for (int b = 0; b < target.bands; ++b, row += strip.width * value_bytes)
          decode(row + (common.x - strip.x) * value_bytes, common.width, compact, &target.band(b)[first]);
        std::memcpy(&target.valid[first], row + (common.x - strip.x), common.width);
      }
    }
    place += strip.height * pitch;
  }
}

}  // namespace potters
