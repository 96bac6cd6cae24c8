#include "method/stages/note_store.hpp"

#include <cassert>
#include "base/core/numbers.hpp"

namespace potters {
namespace {

template <typename Visit>
void for_each_plane(PixelNotes& notes, Visit&& visit) {
  visit(notes.novelty);
  visit(notes.doubt);
  visit(notes.zones);
  visit(notes.observed);
  visit(notes.change);
}

}  // namespace

NoteStore::NoteStore(int tiles, int tile_size, const TileRoom& room)
    : tile_bytes_(std::int64_t{kPixelBytes} * tile_size * tile_size), held_(tiles), sizes_(tiles) {
  if (room.bytes) file_.emplace(room.scratch).reserve(tiles * tile_bytes_);
}

void NoteStore::put(int tile, PixelNotes notes) {
  assert(sizes_[tile].empty());
  if (!file_) {
    held_[tile] = std::move(notes);
    return;
  }
  std::int64_t place = tile * tile_bytes_;
  for_each_plane(notes, [&](const auto& plane) {
    const auto bytes = std::as_bytes(std::span(plane));
    file_->write(std::exchange(place, place + std::ssize(bytes)), bytes);
    sizes_[tile].push_back(count(plane));
  });
}

PixelNotes NoteStore::get(int tile) const {
  if (!file_) return held_[tile];
  PixelNotes notes;
  std::int64_t place = tile * tile_bytes_;
  auto size = sizes_[tile].begin();
  for_each_plane(notes, [&](auto& plane) {
    plane.resize(*size++);
    const auto bytes = std::as_writable_bytes(std::span(plane));
    file_->read(std::exchange(place, place + std::ssize(bytes)), bytes);
  });
  return notes;
}

}  // namespace potters
