#pragma once

#include <cstdint>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "base/files/scratch_file.hpp"
#include "base/files/tile_log.hpp"
#include "base/grid/tile_grid.hpp"
#include "geo/rasters/tile_coding.hpp"

namespace potters {

/// Tiles that have been decoded, kept so that later passes need not decode them again. Any threads may use it at
/// once.
class Spool {
 public:
  class Reader;

  /// Takes up to `most_bytes` in `folder`, or in memory if that is empty. It also has the tiles of an `earlier`
  /// log.
  Spool(const fs::path& folder, std::int64_t most_bytes, TileLog* earlier = nullptr)
      : file_(std::in_place, folder), room_(most_bytes), is_in_memory_(folder.empty()), log_(earlier) {}
  /// In a log that outlasts the job, with the tiles that earlier jobs have put there.
  Spool(TileLog& log, std::int64_t most_bytes) : room_(most_bytes), log_(&log) {}

  /// Does nothing if there is no room. See TileCoding for `units`.
  void put(TileId tile, const Patch& patch, std::span<const BandUnit> units = {});
  /// A tile as it lies here, for another rank's spool; empty if it is not here.
  [[nodiscard]] Buffer<std::byte> bytes_of(TileId tile) const;
  /// Likewise takes such bytes.
  void put_bytes(TileId tile, std::span<const std::byte> bytes);
  /// Whether it has had to turn a tile away.
  [[nodiscard]] bool is_full() const { return full_; }
  /// The memory that it takes.
  [[nodiscard]] std::int64_t held_bytes() const;
  /// Gives a tile's room back.
  void drop(TileId tile);
  [[nodiscard]] bool has(TileId tile) const;
  /// The parts of some tiles that lie in `target`'s window.
  void paste_into(Patch& target, std::span<const TileId> tiles) const;

 private:
  struct Entry {
    TileId tile = 0;
    TileCoding coding;
    std::optional<std::int64_t> place;  ///< In the file, unless it lies in the log.
  };

  [[nodiscard]] std::shared_ptr<const Entry> entry_of(TileId tile) const;
  void read(const Entry& entry, std::int64_t offset, std::span<std::byte> bytes) const;

  std::optional<ScratchFile> file_;
  std::atomic<std::int64_t> room_;
  std::atomic<bool> full_ = false;
  bool is_in_memory_ = false;
  TileLog* log_ = nullptr;
  mutable std::mutex mutex_;
  mutable std::unordered_map<TileId, std::shared_ptr<const Entry>> entries_;
};

/// Reads windows of spools from the top down, a few rows at a time, so that they stay in the cache. For one
/// thread.
class Spool::Reader {
 public:
  /// With no tile yet.
  void open(const Window& window);
  /// The spool has the `tiles`, and outlasts the reading. Returns how many pixels of the window they cover.
  std::int64_t add(const Spool& spool, std::span<const TileId> tiles);
  /// The next rows of the window, where the tiles have them.
  void paste_into(const WindowView<float>& rows);

 private:
  /// The part of one strip of one tile that lies in the window.
  struct Piece {
    const Spool* spool = nullptr;
    std::shared_ptr<const Entry> entry;
    int strip = 0;
    Window loaded;
    Buffer<std::byte> bytes;  ///< Of those rows.
  };

  Window window_;
  std::vector<Piece> pieces_;  ///< With spare ones, for their memory.
  std::size_t size_ = 0;
};

}  // namespace potters
