#include "geo/output/raster_writer.hpp"

#include <fmt/format.h>

#include <bit>
#include <fstream>
#include <map>
#include <set>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/threads.hpp"
#include "geo/output/gdal_layer.hpp"
#include "geo/output/part_assembly.hpp"
#include "geo/output/qgis_style.hpp"

namespace potters {
namespace {

/// A thread paints a square of this edge at a time, and so can finish its first overviews too.
int square_edge(std::int64_t pixel_bytes) {
  constexpr std::int64_t kMostSquareBytes = 36 << 20;
  int edge = 4 * kBlockEdge;
  while (edge > kBlockEdge && pixel_bytes * edge * edge > kMostSquareBytes) edge /= 2;
  return edge;
}

/// A few dozen parts to share among the ranks, and more only where they would be too large to handle.
int part_edge(const Window& extent, std::int64_t pixel_bytes) {
  constexpr std::int64_t kMostPartBytes = std::int64_t{10} << 30;
  auto edge =
      static_cast<int>(std::bit_ceil<unsigned>(std::max({4 * kBlockEdge, extent.width / 8, extent.height / 8})));
  while (pixel_bytes * edge * edge > kMostPartBytes) edge /= 2;
  return edge;
}

class RasterWriter {
 public:
  RasterWriter(const Communicator& comm, const GeoGrid& grid, const Partition& partition,
               const std::vector<RasterLayer>& layers, bool single, fs::path logs)
      : comm_(comm),
        grid_(grid),
        partition_(partition),
        layers_(layers),
        single_(single),
        logs_(std::move(logs)),
        resumes_(comm.total(comm.is_root() && fs::exists(logs_) ? 1 : 0) > 0),
        parts_(grid.width, grid.height,
               single ? std::max(grid.width, grid.height) : part_edge(grid.extent(), pixel_bytes())),
        edge_(square_edge(pixel_bytes())),
        last_level_(std::countr_zero<unsigned>(edge_ / kBlockEdge)) {}

  /// Collective.
  void log_blocks(const TilePainter& paint, bool durable) const {
    std::vector<Square> squares;
    Logs logs;
    if (resumes_) trim_spoilt_logs();
    comm_.agree([&] { squares = plan_squares(durable, logs); });
    std::int64_t left = 0;
    for (const Square& square : squares) left += count(square.tiles);
    Progress::enter("maps");
    const Pass pass("maps", left, count(partition_.tiles_of(comm_.rank())) - left);
    const TilePainter counted = [&](int tile, std::span<Canvas> canvases) {
      paint(tile, canvases);
      pass.advance();
    };
    comm_.agree([&] {
      const auto log_square = [&](int s) { paint_and_log(std::exchange(squares[s], {}), counted); };
      // Threads take whole squares while there are enough, and share the tiles of each of the rest.
      const int whole = count(squares) / thread_count() * thread_count();
      parallel_for(whole, log_square);
      for (int s = whole; s < count(squares); ++s) log_square(s);
      for (const auto& [part, log] : logs) log->close();
    });
  }

  /// Makes the files beside the logs. They go into `folder` when all are whole. Collective.
  void assemble(const fs::path& folder, bool durable) const {
    const std::vector<TileId> parts = parts_with_data();
    std::vector<fs::path> names;
    Progress::enter("assembly");
    const Pass pass("assembly", count(parts));
    for (const TileId part : parts) {
      assemble_part(part, durable);
      pass.advance();
      for (const RasterLayer& layer : layers_) names.push_back(file_of(layer, part));
    }
    comm_.agree([&] {
      for (int n = comm_.rank(); n < count(names); n += comm_.size()) {
        const fs::path& name = names[n];
        make_folder((folder / name).parent_path());
        for (const std::string& file : {name.string(), name.string() + ".aux.xml"}) {
          if (file == name || fs::exists(logs_ / file))
            (durable ? link_or_copy : move_into_place)(logs_ / file, folder / file);
        }
      }
    });
    if (!single_) comm_.agree([&] { list_parts(parts, folder); });
  }

 private:
  using Logs = std::map<TileId, std::shared_ptr<BlockLog>>;  ///< By part.

  /// This rank's tiles whose corners lie in one square, and the logs of the parts that they reach.
  struct Square {
    Window hull;
    std::vector<int> tiles;
    Logs logs;
  };

  [[nodiscard]] std::int64_t pixel_bytes() const {
    std::int64_t sum = 0;
    for (const RasterLayer& layer : layers_) sum += layer.pixel_bytes();
    return sum;
  }

  static fs::path parts_folder(const RasterLayer& layer) {
    return fs::path(layer.file).replace_extension(".parts");
  }

  /// Relative to the folder of the outputs.
  [[nodiscard]] fs::path file_of(const RasterLayer& layer, TileId part) const {
    const Window window = parts_.window(part);
    return single_ ? fs::path(layer.file) : parts_folder(layer) / fmt::format("{}-{}-0.tif", window.y, window.x);
  }

  [[nodiscard]] fs::path logs_of(TileId part) const { return logs_ / fmt::to_string(part); }

  [[nodiscard]] std::vector<TileId> parts_with_data() const {
    std::set<TileId> parts;
    if (single_) parts.insert(0);
    for (const WeightedTile& tile : partition_.tiles()) {
      for (const TileId part : parts_.tiles_in(partition_.grid().window(tile.id))) parts.insert(part);
    }
    return {parts.begin(), parts.end()};
  }

  /// Cuts each earlier log short of its first spoilt record, whose tiles are then made again. Collective.
  void trim_spoilt_logs() const {
    const std::vector<TileId> parts = parts_with_data();
    comm_.agree([&] {
      std::vector<fs::path> mine;
      for (const TileId part : parts) {
        for (const fs::path& path : logs_in(logs_of(part))) {
          if (Checksum().add(fmt::format("{}/{}", part, path.filename().string())).value() % comm_.size() ==
              static_cast<unsigned>(comm_.rank()))
            mine.push_back(path);
        }
      }
      parallel_for(count(mine), [&](int i) { BlockLog::trim(mine[i]); });
    });
  }

  /// Of the bytes of a part's files; a missing one counts as empty. Collective.
  [[nodiscard]] std::string checksum_of(const std::map<int, fs::path>& paths) const {
    std::vector<std::int64_t> sums(layers_.size());
    comm_.agree([&] {
      parallel_for(count(sums), [&](int l) {
        if (l % comm_.size() == comm_.rank() && fs::exists(paths.at(l)))
          sums[l] = static_cast<std::int64_t>(checksum_of_file(paths.at(l)));
      });
    });
    comm_.sum(sums);
    return fmt::to_string(Checksum().add(sums).value());
  }

  /// Unless an earlier job has, and the files are as it left them. Collective.
  void assemble_part(TileId part, bool durable) const {
    std::map<int, fs::path> paths;
    for (int l = 0; l < count(layers_); ++l) paths[l] = logs_ / file_of(layers_[l], part);
    const fs::path mark = logs_of(part).string() + ".whole";
    std::string marked;
    if (resumes_) {
      comm_.on_root([&] { std::ifstream(mark) >> marked; });
      comm_.broadcast(marked, 0);
    }
    if (!marked.empty() && marked == checksum_of(paths)) return;

    PartAssembly assembly(comm_, logs_of(part), grid_.cropped(parts_.window(part)), layers_);
    comm_.on_root([&] {
      require_every_tile(assembly, part);
      fs::remove(mark);
      for (const auto& [l, path] : paths) make_folder(path.parent_path());
    });
    assembly.complete(last_level_);
    assembly.write(paths);
    if (!durable) return;
    const std::string checksum = checksum_of(paths);
    comm_.on_root([&] { write_file(mark, checksum); });
  }

  /// A block that is missing from the logs would otherwise pass for nodata.
  void require_every_tile(const PartAssembly& assembly, TileId part) const {
    for (const TileId tile : partition_.grid().tiles_in(parts_.window(part))) {
      if (partition_.owner(tile) == Partition::kNoRank || assembly.has(tile)) continue;
      throw failure("{}: lacks blocks that rank {} wrote, so the file system has lost them or is not shared",
                    logs_of(part).string(), partition_.owner(tile));
    }
  }

  /// In the order of the curve. Without the tiles that earlier logs hold.
  [[nodiscard]] std::vector<Square> plan_squares(bool durable, Logs& logs) const {
    std::map<TileId, std::set<TileId>> done;  // By part.
    const auto log_of = [&](TileId part) {
      if (logs.contains(part)) return logs[part];
      const std::vector<fs::path> earlier = resumes_ ? logs_in(logs_of(part)) : std::vector<fs::path>();
      for (const fs::path& path : earlier)
        std::ranges::copy(BlockLog::read(OpenFile(path, OpenFile::Mode::read)).tiles,
                          std::inserter(done[part], done[part].end()));
      return logs[part] = std::make_shared<BlockLog>(
                 logs_of(part) / fmt::format("{}-{}", comm_.rank(), earlier.size()), durable);
    };
    std::vector<Square> squares;
    std::map<std::pair<int, int>, int> places;
    const std::vector<TileId>& tiles = partition_.tiles_of(comm_.rank());
    for (int t = 0; t < count(tiles); ++t) {
      const Window window = partition_.grid().window(tiles[t]);
      const auto has_it = [&](TileId part) { return log_of(part) && done[part].contains(tiles[t]); };
      if (std::ranges::all_of(parts_.tiles_in(window), has_it)) continue;
      const auto [place, is_new] = places.try_emplace({window.y / edge_, window.x / edge_}, count(squares));
      Square& square = is_new ? squares.emplace_back() : squares[place->second];
      square.hull = square.hull.hull(window);
      square.tiles.push_back(t);
      for (const TileId part : parts_.tiles_in(window)) square.logs[part] = log_of(part);
    }
    return squares;
  }

  void paint_and_log(const Square& square, const TilePainter& paint) const {
    std::vector<Canvas> canvases;
    for (const RasterLayer& layer : layers_) canvases.emplace_back(layer, square.hull);
    parallel_for(count(square.tiles), [&](int i) { paint(square.tiles[i], canvases); });
    std::vector<TileId> tiles;
    for (const int t : square.tiles) tiles.push_back(partition_.tiles_of(comm_.rank())[t]);
    for (const auto& [part, log] : square.logs) log->append(compress_blocks(canvases, parts_.window(part)), tiles);
  }

  /// The blocks within one part that hold any data.
  [[nodiscard]] std::vector<BlockLog::Block> compress_blocks(const std::vector<Canvas>& canvases,
                                                             const Window& part) const {
    std::vector<BlockLog::Block> blocks;
    for (int level = 0; level <= last_level_; ++level) {
      const Window painted = canvases.front().window().intersection(part).coarsened(level);
      const int left = painted.x - (part.x >> level);
      const int top = painted.y - (part.y >> level);
      for (int row = top / kBlockEdge; row * kBlockEdge < top + painted.height; ++row) {
        for (int column = left / kBlockEdge; column * kBlockEdge < left + painted.width; ++column) {
          for (int l = 0; l < count(layers_); ++l) blocks.push_back({{l, level, row, column}, {}});
        }
      }
    }
    parallel_for(count(blocks), [&](int b) {
      const auto [layer, level, row, column] = blocks[b].key;
      Canvas block(layers_[layer], {(part.x >> level) + column * kBlockEdge, (part.y >> level) + row * kBlockEdge,
                                    kBlockEdge, kBlockEdge});
      block.sample(canvases[layer], level);
      if (!block.is_blank()) blocks[b].bytes = block.compressed();
    });
    std::erase_if(blocks, [](const BlockLog::Block& block) { return block.bytes.empty(); });
    return blocks;
  }

  void list_parts(const std::vector<TileId>& parts, const fs::path& folder) const {
    for (int i = comm_.rank(); i < count(layers_); i += comm_.size()) {
      const RasterLayer& layer = layers_[i];
      std::vector<gdal::PartFile> files;
      for (const TileId part : parts) files.push_back({file_of(layer, part), parts_.window(part)});
      // GDAL knows a file by its content, so programs that open the usual name find the mosaic.
      const fs::path mosaic = fs::path(layer.file).replace_extension(".vrt");
      gdal::list_parts(layer, grid_, files, folder / mosaic);
      if (mosaic != layer.file) copy_files(folder / mosaic, folder / layer.file);
    }
  }

  const Communicator& comm_;
  const GeoGrid& grid_;
  const Partition& partition_;
  const std::vector<RasterLayer>& layers_;
  bool single_;
  fs::path logs_;
  bool resumes_;
  TileGrid parts_;
  int edge_;
  int last_level_;
};

}  // namespace

TilePainter painting(std::function<std::vector<Patch>(int)> produce) {
  return [produce = std::move(produce)](int tile, std::span<Canvas> canvases) {
    auto canvas = canvases.begin();
    for (const Patch& patch : produce(tile)) {
      for (int band = 0; band < patch.bands; band += canvas++->bands())
        canvas->paint({patch.window, patch.run().some_bands(band, canvas->bands()), patch.valid.data()});
    }
  };
}

void write_rasters(const Communicator& comm, const GeoGrid& grid, const Partition& partition,
                   const std::vector<RasterLayer>& layers, Layout layout, const fs::path& folder,
                   const TilePainter& paint, const RasterJournal& journal) {
  constexpr std::int64_t kMostPixelsInSingleFile = 1 << 28;
  const bool single =
      layout == Layout::single || (layout == Layout::automatic && grid.extent().area() <= kMostPixelsInSingleFile);
  const bool temporary = journal.folder.empty();
  const fs::path logs = temporary ? folder / ".blocks" : journal.folder;
  const RasterWriter writer(comm, grid, partition, layers, single, logs);
  writer.log_blocks(paint, !temporary && journal.durable);
  writer.assemble(folder, !temporary && journal.durable);
  comm.on_root([&] {
    if (temporary) discard(logs);
  });
  comm.agree([&] {
    for (int l = comm.rank(); l < count(layers); l += comm.size()) {
      write_raster_style(layers[l], folder / layers[l].file);
    }
  });
}

std::int64_t writer_bytes(std::int64_t pixel_bytes) {
  // The square, and its blocks and overviews if they hardly compress.
  return 2 * pixel_bytes * square_edge(pixel_bytes) * square_edge(pixel_bytes);
}

}  // namespace potters
