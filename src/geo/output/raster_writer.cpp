#include "geo/output/raster_writer.hpp"

#include <fmt/format.h>

#include <bit>
#include <fstream>
#include <map>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/directory.hpp"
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
        resumes_(comm.ask_root([&] { return fs::exists(logs_); })),
        parts_(grid.width, grid.height,
               single ? std::max(grid.width, grid.height) : part_edge(grid.extent(), pixel_bytes())),
        edge_(square_edge(pixel_bytes())),
        last_level_(std::countr_zero<unsigned>(edge_ / kBlockEdge)),
        parts_with_data_(find_parts_with_data()) {}

  /// Collective.
  void log_blocks(const TilePainter& paint, bool durable) {
    std::vector<Square> squares;
    Logs logs;
    const PartsOfTiles done = resumes_ ? take_up_logs() : PartsOfTiles();
    comm_.agree([&] { squares = plan_squares(done, durable, logs); });
    std::int64_t left = 0;
    for (const Square& square : squares) left += count(square.tiles);
    Progress::enter("maps");
    const Pass pass("maps", left, count(partition_.own()) - left);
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
    const std::vector<TileId>& parts = parts_with_data_;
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
  using PartsOfTiles = std::map<TileId, std::vector<TileId>>;

  struct PartLog {
    TileId part = 0;
    LogName name;
  };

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

  /// Collective.
  [[nodiscard]] std::vector<TileId> find_parts_with_data() const {
    if (single_) return {0};
    std::vector<TileId> parts;
    for (const Window& window : partition_.windows())
      std::ranges::copy(parts_.tiles_in(window), std::back_inserter(parts));
    return comm_.distinct(std::move(parts));
  }

  /// Gives each log of earlier jobs to one rank, which cuts it short of its first spoilt record. Returns the parts
  /// whose logs then hold each of this rank's tiles. Collective.
  [[nodiscard]] PartsOfTiles take_up_logs() {
    // One rank lists them, since nodes may see a folder's new files at different times.
    std::vector<PartLog> logs;
    comm_.on_root([&] {
      std::error_code absent;
      for (const TileId part : parts_with_data_) {
        for (const fs::path& path : fs::directory_iterator(logs_of(part), absent)) {
          const std::optional<LogName> name = LogName::of(path);
          if (name) job_ = std::max(job_, logs.emplace_back(PartLog{part, *name}).name.job + 1);
        }
      }
    });
    job_ = static_cast<int>(comm_.total(job_));
    logs = spread_evenly(comm_, std::move(logs), [](const PartLog& /*log*/) { return 1; });
    std::vector<std::vector<TileId>> tiles(logs.size());
    comm_.agree([&] {
      parallel_for(count(logs), [&](int i) {
        const fs::path path = logs[i].name.in(logs_of(logs[i].part));
        BlockLog::trim(path);
        tiles[i] = BlockLog::read(OpenFile(path, OpenFile::Mode::read)).tiles;
      });
    });
    PartsOfTiles done;
    for (int i = 0; i < count(logs); ++i) {
      tiles_of_logs_[logs[i].part][logs[i].name] = count(tiles[i]);
      for (const TileId tile : tiles[i]) done[tile].push_back(logs[i].part);
    }
    done = send_to_keepers(comm_, std::move(done));
    return Subscription(comm_, {partition_.own().begin(), partition_.own().end()}).fetch(done);
  }

  /// Of the bytes of a part's files; a missing one counts as empty. Collective.
  [[nodiscard]] std::string checksum_of(const std::vector<fs::path>& paths) const {
    std::vector<std::int64_t> sums(layers_.size());
    comm_.agree([&] {
      parallel_for(count(sums), [&](int l) {
        if (l % comm_.size() == comm_.rank() && fs::exists(paths[l]))
          sums[l] = static_cast<std::int64_t>(checksum_of_file(paths[l]));
      });
    });
    comm_.sum(sums);
    return fmt::to_string(Checksum().add(sums).value());
  }

  /// Unless an earlier job has, and the files are as it left them. Collective.
  void assemble_part(TileId part, bool durable) const {
    std::vector<fs::path> paths;
    for (const RasterLayer& layer : layers_) paths.push_back(logs_ / file_of(layer, part));
    const fs::path mark = logs_of(part).string() + ".whole";
    std::string marked;
    if (resumes_) {
      comm_.on_root([&] { std::ifstream(mark) >> marked; });
      comm_.broadcast(marked, 0);
    }
    if (!marked.empty() && marked == checksum_of(paths)) return;

    std::map<LogName, BlockLog::Contents> logs;
    comm_.agree([&] {
      logs = read_logs(part);
      if (!comm_.is_root()) return;
      fs::remove(mark);
      for (const fs::path& path : paths) make_folder(path.parent_path());
    });
    PartAssembly assembly(comm_, logs_of(part), logs, grid_.cropped(parts_.window(part)), layers_);
    assembly.complete(last_level_);
    assembly.write(paths);
    if (!durable) return;
    const std::string checksum = checksum_of(paths);
    comm_.on_root([&] { write_file(mark, checksum); });
  }

  /// This rank's of one part. They must be whole, since a missing block would pass for nodata.
  [[nodiscard]] std::map<LogName, BlockLog::Contents> read_logs(TileId part) const {
    std::map<LogName, BlockLog::Contents> logs;
    if (!tiles_of_logs_.contains(part)) return logs;
    for (const auto& [name, tiles] : tiles_of_logs_.at(part)) {
      const fs::path path = name.in(logs_of(part));
      if (fs::exists(path)) logs[name] = BlockLog::read(OpenFile(path, OpenFile::Mode::read));
      if (count(logs[name].tiles) < tiles)
        throw failure("{}: lacks blocks that rank {} wrote, so the file system has lost them", path.string(),
                      name.rank);
    }
    return logs;
  }

  /// In the order of the curve. Without the tiles that are `done`.
  [[nodiscard]] std::vector<Square> plan_squares(const PartsOfTiles& done, bool durable, Logs& logs) {
    const LogName name{comm_.rank(), job_};
    std::vector<Square> squares;
    std::map<std::pair<int, int>, int> places;
    for (int t = 0; t < count(partition_.own()); ++t) {
      const TileId tile = partition_.own()[t];
      const Window window = partition_.window(t);
      const auto has_it = [&](TileId part) {
        return done.contains(tile) && std::ranges::count(done.at(tile), part) > 0;
      };
      if (std::ranges::all_of(parts_.tiles_in(window), has_it)) continue;
      const auto [place, is_new] = places.try_emplace({window.y / edge_, window.x / edge_}, count(squares));
      Square& square = is_new ? squares.emplace_back() : squares[place->second];
      square.hull = square.hull.hull(window);
      square.tiles.push_back(t);
      for (const TileId part : parts_.tiles_in(window)) {
        if (!logs.contains(part)) logs[part] = std::make_shared<BlockLog>(name.in(logs_of(part)), durable);
        square.logs[part] = logs[part];
      }
    }
    for (const Square& square : squares) {
      for (const auto& [part, log] : square.logs) tiles_of_logs_[part][name] += count(square.tiles);
    }
    return squares;
  }

  void paint_and_log(const Square& square, const TilePainter& paint) const {
    std::vector<Canvas> canvases;
    for (const RasterLayer& layer : layers_) canvases.emplace_back(layer, square.hull);
    parallel_for(count(square.tiles), [&](int i) { paint(square.tiles[i], canvases); });
    std::vector<TileId> tiles;
    for (const int t : square.tiles) tiles.push_back(partition_.own()[t]);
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
  std::vector<TileId> parts_with_data_;
  int job_ = 0;
  /// By part, the logs that this rank has written or taken up, and how many tiles each holds.
  std::map<TileId, std::map<LogName, int>> tiles_of_logs_;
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
  RasterWriter writer(comm, grid, partition, layers, single, logs);
  writer.log_blocks(paint, !temporary && journal.durable);
  writer.assemble(folder, !temporary && journal.durable);
  if (temporary) discard_together(comm, logs);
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
