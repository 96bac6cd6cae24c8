#include "method/stages/note_store.hpp"

#include "base/core/bytes.hpp"
#include "base/core/deflate.hpp"

namespace potters {

NoteStore::NoteStore(int tiles, const TileRoom& room)
    : held_(room.bytes ? 0 : tiles), spilled_(room.bytes ? tiles : 0) {
  if (room.bytes) file_.emplace(room.scratch);
}

void NoteStore::put(int tile, PixelNotes notes) {
  if (!file_) {
    held_[tile] = std::move(notes);
    return;
  }
  const Buffer<std::byte> record = packed_record(notes);
  const Buffer<std::byte> bytes = deflated(record);
  spilled_[tile] = {file_->must_append(bytes), std::ssize(bytes), std::ssize(record)};
}

PixelNotes NoteStore::get(int tile) const {
  if (!file_) return held_[tile];
  Buffer<std::byte> bytes(spilled_[tile].size);
  Buffer<std::byte> record(spilled_[tile].unpacked_size);
  file_->read(spilled_[tile].place, bytes);
  inflate_into(bytes, record);
  return unpacked_record<PixelNotes>(record);
}

}  // namespace potters
