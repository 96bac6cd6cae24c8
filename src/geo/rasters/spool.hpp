#pragma once

#include <cstdint>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "base/files/scratch_file.hpp"
#include "base/files/tile_log.hpp"
#include "base/grid/patch.hpp"
#include "base/grid/tile_grid.hpp"

namespace potters {

/// Tiles that have been decoded, kept so that later passes need not decode them again. Any threads may use it at
/// once.
///
/// A tile lies in three strips, so that a neighbour's margin costs only a narrow one. Whole numbers take two bytes.
class Spool {
 public:
  static constexpr int kStripWidth = 12;

  /// Takes up to `most_bytes` in `folder`, or in memory if that is empty.
  Spool(const fs::path& folder, std::int64_t most_bytes) : file_(std::in_place, folder), room_(most_bytes) {}

  /// In a log that outlasts the job, with the tiles of that grid and so many bands that earlier jobs have put
  /// there.
  Spool(TileLog& log, std::int64_t most_bytes, const TileGrid& grid, int bands)
      : room_(most_bytes), log_(&log), grid_(grid), bands_(bands) {}

  static bool fits_two_bytes(std::span<const float> values);

  /// Does nothing if there is no room.
  void put(TileId tile, const Patch& patch);
  /// A tile as it lies here, for another rank's spool; empty if it is not here.
  [[nodiscard]] Buffer<std::byte> bytes_of(TileId tile) const;
  /// Likewise takes such bytes, of a tile with that window and so many bands.
  void put_bytes(TileId tile, const Window& window, int bands, std::span<const std::byte> bytes);
  /// Whether it has had to turn a tile away.
  [[nodiscard]] bool is_full() const { return full_; }
  /// Gives a tile's room back.
  void drop(TileId tile);
  [[nodiscard]] bool has(TileId tile) const;
  /// The part of a tile that lies in `target`'s window.
  void paste_into(Patch& target, TileId tile) const;

 private:
  struct Entry {
    Window window;
    std::int64_t place = 0;
    bool compact = false;
    std::int64_t size = 0;
  };

  std::optional<ScratchFile> file_;
  std::atomic<std::int64_t> room_;
  std::atomic<bool> full_ = false;
  TileLog* log_ = nullptr;
  std::optional<TileGrid> grid_;
  int bands_ = 0;
  mutable std::mutex mutex_;
  mutable std::unordered_map<TileId, Entry> entries_;
};

}  // namespace potters
