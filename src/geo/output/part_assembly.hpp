#pragma once

#include <map>
#include <optional>

#include "base/core/memo.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/block_log.hpp"
#include "geo/output/canvas.hpp"

namespace potters {

/// The name of one of a part's logs: the rank that has written it, and the job, counted from 0.
struct LogName {
  int rank = 0;
  int job = 0;

  /// Nothing for a file that is no log.
  static std::optional<LogName> of(const fs::path& path);
  [[nodiscard]] fs::path in(const fs::path& folder) const;

  auto operator<=>(const LogName&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy 14 misreads it.
};

/// Sorts the blocks that all ranks have logged of one part of an image into a cloud-optimised GeoTIFF a layer.
///
/// A file's header is its index of blocks, so the one rank that writes the header, the file's keeper, holds that
/// index. The keepers list what is to be made or copied, and all ranks share the work. Every method is collective.
class PartAssembly {
 public:
  /// `logs` is the folder of the part's logs, each of which one rank has read as `mine`. `grid` is the part's own,
  /// and the blocks count from its corner.
  PartAssembly(const Communicator& comm, fs::path logs, const std::map<LogName, BlockLog::Contents>& mine,
               GeoGrid grid, const std::vector<RasterLayer>& layers);

  /// Joins the blocks that several ranks have painted parts of, and makes the overviews beyond the logs'
  /// `last_level`.
  void complete(int last_level);

  /// Writes each layer to its path, and flushes it to the disk.
  void write(const std::vector<fs::path>& paths) const;

 private:
  /// Where a block's bytes lie.
  struct Piece {
    BlockKey key;
    LogName log;  ///< Among the blocks that are made here, if its job is negative.
    std::int64_t place = 0;
    std::int64_t size = 0;
  };
  struct Recipe;
  struct Range;

  [[nodiscard]] int keeper_of(int layer) const { return layer % comm_.size(); }
  /// Takes pieces to their files' keepers.
  void index(const std::vector<Piece>& pieces);
  [[nodiscard]] fs::path path_of(const LogName& log) const;
  void read(const Piece& piece, std::span<std::byte> bytes) const;
  [[nodiscard]] Canvas make(const Recipe& recipe) const;
  /// Those blocks then stand in for any pieces of them.
  void make_blocks(std::vector<Recipe> recipes);
  /// Writes a file's header, and cuts the rest into ranges.
  [[nodiscard]] std::vector<Range> begin_file(int layer, const fs::path& path) const;
  void copy(const Range& range, const OpenFile& file) const;

  Communicator comm_;
  fs::path logs_;
  GeoGrid grid_;
  const std::vector<RasterLayer>& layers_;
  std::vector<Window> levels_;
  int rounds_ = 0;                         ///< Of making blocks.
  std::multimap<BlockKey, Piece> pieces_;  ///< Of the files that this rank keeps.
  mutable Memo<LogName, std::unique_ptr<OpenFile>> open_{128};
};

}  // namespace potters
