#pragma once

#include "method/lattice/tile_store.hpp"
#include "method/stages/pixel_notes.hpp"

namespace potters {

/// Each tile's notes, from when its evidence is made until its maps are written. Any threads may use it at once,
/// for different tiles.
class NoteStore {
 public:
  /// The most that a pixel takes; most take one byte.
  static constexpr int kPixelBytes = 7;

  /// If the tiles' room is limited, the notes go to its scratch folder, where all the disk they can need is
  /// claimed.
  NoteStore(int tiles, int tile_size, const TileRoom& room);

  void put(int tile, PixelNotes notes);
  [[nodiscard]] PixelNotes get(int tile) const;

 private:
  std::int64_t tile_bytes_;
  std::vector<PixelNotes> held_;
  std::optional<ScratchFile> file_;
  std::vector<std::vector<int>> sizes_;  ///< Of each tile's planes in the file.
};

}  // namespace potters
