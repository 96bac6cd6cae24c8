#pragma once

#include <mutex>
#include <optional>

#include "base/core/buffer.hpp"
#include "base/files/open_file.hpp"
#include "base/grid/tile_grid.hpp"

namespace potters {

/// Which block of which raster. Level 0 is the raster itself, and each further one an overview of half its edge.
struct BlockKey {
  int layer = 0;
  int level = 0;
  int row = 0;
  int column = 0;

  auto operator<=>(const BlockKey&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy 14 misreads it.
};

/// Compressed blocks in the order in which one rank finished them, before they are sorted into rasters.
///
/// A record is a header, a table and the blocks. Its header is written last, so a log that was cut short by a kill
/// is sound up to there.
class BlockLog {
 public:
  struct Block {
    BlockKey key;
    Buffer<std::byte> bytes;
  };
  struct Entry {
    BlockKey key;
    std::int64_t place = 0;
    std::int64_t size = 0;
    std::uint64_t checksum = 0;
  };
  struct Contents {
    std::vector<Entry> entries;
    std::vector<TileId> tiles;  ///< Those that are done.
  };

  /// Makes a new file at the first `append`. If `durable`, each record also survives the loss of the node.
  BlockLog(fs::path path, bool durable) : path_(std::move(path)), durable_(durable) {}

  /// Adds blocks, and marks the tiles as done. From any thread.
  void append(const std::vector<Block>& blocks, const std::vector<TileId>& tiles);

  /// Must follow the last `append`.
  void close();

  /// The whole records of a log, as far as their tables show.
  static Contents read(const OpenFile& file);
  /// Checks the blocks too, and cuts the log short of the first record with a spoilt one.
  static void trim(const fs::path& path);

 private:
  fs::path path_;
  bool durable_;
  std::mutex mutex_;
  std::optional<OpenFile> file_;
  std::int64_t size_ = 0;
};

}  // namespace potters
