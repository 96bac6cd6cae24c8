#pragma once

#include <optional>
#include <vector>

#include "method/lattice/tile_store.hpp"
#include "method/stages/pixel_notes.hpp"

namespace potters {

/// The notes of a rank's tiles: in memory if the tiles are, and else compressed in a scratch file. Any threads may
/// use it at once, for different tiles.
class NoteStore {
 public:
  static constexpr int kSpilledBytes = 2;  ///< About what a pixel takes there.

  NoteStore(int tiles, const TileRoom& room);

  void put(int tile, PixelNotes notes);
  [[nodiscard]] PixelNotes get(int tile) const;

 private:
  struct Spilled {
    std::int64_t place = 0;
    std::int64_t size = 0;
    std::int64_t unpacked_size = 0;
  };

  std::vector<PixelNotes> held_;
  std::vector<Spilled> spilled_;
  std::optional<ScratchFile> file_;
};

}  // namespace potters
