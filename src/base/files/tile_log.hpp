#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <unordered_map>

#include "base/core/buffer.hpp"
#include "base/core/memo.hpp"
#include "base/files/open_file.hpp"
#include "base/grid/tile_grid.hpp"
#include "base/parallel/communicator.hpp"

namespace potters {

/// The finished tiles of one stage, for a later job to take up on any number of ranks. Any threads may use it at
/// once.
///
/// Each rank of each job appends records to a file of its own in one folder. Nothing waits for the disk: a record
/// that a kill or a lost node has spoilt fails its checksum, and its tile is simply made again.
class TileLog {
 public:
  enum class Writes {
    never,
    on_flush,  ///< So a job that is not stopped pays nothing.
    at_once
  };
  using Record = Buffer<std::byte>;

  /// Keeps nothing.
  TileLog() = default;
  /// Lists what earlier jobs have left of some `tiles` in `folder`, which need not exist. Records that they made
  /// under another `key` count as spoilt. Collective.
  TileLog(const Communicator& comm, fs::path folder, const std::vector<TileId>& tiles, Writes writes,
          std::uint64_t key = 0);

  [[nodiscard]] Writes writes() const { return writes_; }

  /// `make` gives the tile's record when it is to be written, so it must own all that it needs.
  void keep(TileId tile, std::function<Record()> make);
  /// Writes a tile's record now.
  void put(TileId tile, std::span<const std::byte> record);
  /// Writes the records that were waiting, on this rank's threads, and closes its file. Not collective.
  void flush();

  /// Whether a tile has a record, be it sound or not.
  [[nodiscard]] bool lists(TileId tile) const { return entry_of(tile).has_value(); }
  /// A tile's latest record; nothing if there is none, or it is spoilt.
  [[nodiscard]] std::optional<Record> find(TileId tile) const;
  /// Part of a record that was found or put.
  void read(TileId tile, std::int64_t offset, std::span<std::byte> bytes) const;

 private:
  struct Header {
    TileId tile = 0;
    std::int64_t size = 0;
    std::uint64_t checksum = 0;
  };
  struct Entry {
    Header header;
    int job = 0;  ///< This and the rank name the file.
    int rank = 0;
    std::int64_t place = 0;
  };

  [[nodiscard]] fs::path path_of(int job, int rank) const;
  [[nodiscard]] std::vector<Entry> list_records(int job, int rank) const;
  [[nodiscard]] std::optional<Entry> entry_of(TileId tile) const;
  void read(const Entry& entry, std::int64_t offset, std::span<std::byte> bytes) const;

  fs::path folder_;
  Writes writes_ = Writes::never;
  std::uint64_t key_ = 0;
  int job_ = 0;
  int rank_ = 0;

  mutable std::mutex mutex_;
  std::unordered_map<TileId, Entry> entries_;
  std::vector<std::pair<TileId, std::function<Record()>>> waiting_;
  std::optional<OpenFile> file_;
  std::int64_t size_ = 0;
  mutable Memo<std::pair<int, int>, std::unique_ptr<OpenFile>> readers_{64};
};

}  // namespace potters
