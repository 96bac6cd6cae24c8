#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <set>

#include "base/parallel/communicator.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/output/block_log.hpp"
#include "geo/output/canvas.hpp"

namespace potters {

/// Sorts the blocks that all ranks have logged of one part of an image into a cloud-optimised GeoTIFF a layer. The
/// ranks share every step, so all but `has` is collective.
class PartAssembly {
 public:
  /// `logs` is the folder of the part's logs. `grid` is the part's own, and the blocks count from its corner.
  PartAssembly(const Communicator& comm, const fs::path& logs, GeoGrid grid,
               const std::vector<RasterLayer>& layers);

  /// Whether the logs hold that tile's blocks. Known on the root.
  [[nodiscard]] bool has(TileId tile) const { return tiles_.contains(tile); }

  /// Joins the blocks that several ranks have painted parts of, and makes the overviews beyond the logs'
  /// `last_level`.
  void complete(int last_level);

  /// Writes some layers, by their places, and flushes them to the disk.
  void write(const std::map<int, fs::path>& paths);

 private:
  /// Where a block's bytes lie.
  struct Piece {
    BlockKey key;
    std::int64_t log = 0;
    std::int64_t place = 0;
    std::int64_t size = 0;
  };
  /// The blocks of one file in its order, and where each one's frame starts; last, where the file ends.
  struct FilePlan {
    std::vector<const Piece*> pieces;  ///< Null for one that is all nodata.
    std::vector<std::int64_t> starts;
    std::vector<std::vector<std::int64_t>> sizes;  ///< By level.
    Buffer<std::byte> blank;  ///< Such a block is written too, since libtiff fails on one that is left out.
  };

  void read(const Piece& piece, std::span<std::byte> bytes);
  [[nodiscard]] Canvas decoded(const Piece& piece);
  /// The ranks take turns to make those blocks, which then stand in for any pieces of them.
  void make_blocks(const std::vector<BlockKey>& keys, const std::function<Canvas(const BlockKey&)>& make);
  /// As if the file had no header.
  [[nodiscard]] FilePlan plan_file(int layer) const;
  void copy_range(const FilePlan& plan, std::int64_t first, std::int64_t last, const OpenFile& file);

  Communicator comm_;
  GeoGrid grid_;
  const std::vector<RasterLayer>& layers_;
  std::vector<Window> levels_;
  fs::path made_;  ///< The folder of the blocks that are made here.
  std::vector<fs::path> logs_;
  std::multimap<BlockKey, Piece> pieces_;
  std::set<TileId> tiles_;
  std::mutex mutex_;
  std::map<std::int64_t, std::shared_ptr<OpenFile>> open_;
};

/// The logs in a folder, which need not exist.
std::vector<fs::path> logs_in(const fs::path& folder);

}  // namespace potters
