#include "geo/output/part_assembly.hpp"

#include <atomic>
#include <cstring>

#include "base/core/numbers.hpp"
#include "base/files/scratch_file.hpp"
#include "base/parallel/threads.hpp"
#include "geo/output/cog_layout.hpp"
#include "geo/output/gdal_layer.hpp"

namespace potters {
namespace {

constexpr int kMostOpenLogs = 128;

Window block_window(int column, int row) { return {column * kBlockEdge, row * kBlockEdge, kBlockEdge, kBlockEdge}; }

}  // namespace

/// Every block of one layer, each as one piece: of a log, or of a file of those that were made here.
class PartAssembly::LayerBlocks {
 public:
  LayerBlocks(PartAssembly& part, const RasterLayer& layer, int index, const fs::path& scratch)
      : levels(CogLayout::levels(part.grid_.extent())), part_(part), layer_(layer), made_(scratch) {
    for (int level = 0; level < count(levels); ++level) {
      const int columns = levels[level].width;
      std::vector<Piece> found(levels[level].area());
      parallel_for(count(found), [&](int b) {
        found[b] = level <= part.last_level_ ? joined({index, level, b / columns, b % columns})
                                             : halved(level - 1, b % columns, b / columns);
      });
      pieces.push_back(std::move(found));
    }
  }

  void read(const Piece& piece, std::span<std::byte> bytes) const {
    piece.log == kMadeHere ? made_.read(piece.place, bytes) : part_.read(piece, bytes);
  }

  std::vector<Window> levels;
  std::vector<std::vector<Piece>> pieces;

 private:
  static constexpr int kMadeHere = -1;

  [[nodiscard]] Canvas decoded(const Piece& piece, int column, int row) const {
    Buffer<std::byte> bytes(piece.size);
    read(piece, bytes);
    return {layer_, block_window(column, row), bytes};
  }

  Piece keep(const Canvas& block) {
    const Buffer<std::byte> bytes = block.compressed();
    const Piece piece{kMadeHere, made_size_.fetch_add(std::ssize(bytes)), std::ssize(bytes)};
    made_.write(piece.place, bytes);
    return piece;
  }

  Piece joined(const BlockKey& key) {
    const auto [first, last] = part_.pieces_.equal_range(key);
    if (first == last) return {};
    if (std::next(first) == last) return first->second;
    Canvas block = decoded(first->second, key.column, key.row);
    for (auto other = std::next(first); other != last; ++other)
      block.fill_from(decoded(other->second, key.column, key.row));
    return keep(block);
  }

  /// The overview of four blocks of a level.
  Piece halved(int level, int column, int row) {
    std::optional<Canvas> block;
    for_each_pixel(levels[level].intersection({2 * column, 2 * row, 2, 2}), [&](int i, int j) {
      const Piece& finer = pieces[level][levels[level].index(i, j)];
      if (finer.size == 0) return;
      if (!block) block.emplace(layer_, block_window(column, row));
      block->sample(decoded(finer, i, j), 1);
    });
    return block ? keep(*block) : Piece();
  }

  PartAssembly& part_;
  const RasterLayer& layer_;
  ScratchFile made_;
  std::atomic<std::int64_t> made_size_ = 0;
};

std::vector<fs::path> logs_in(const fs::path& folder) {
  return fs::exists(folder) ? std::vector<fs::path>(fs::directory_iterator(folder), {}) : std::vector<fs::path>();
}

PartAssembly::PartAssembly(const fs::path& logs, int last_level, GeoGrid grid)
    : logs_(logs_in(logs)), last_level_(last_level), grid_(std::move(grid)) {
  for (int log = 0; log < count(logs_); ++log) {
    const auto file = std::make_shared<OpenFile>(logs_[log], OpenFile::Mode::read);
    if (log < kMostOpenLogs) open_[log] = file;
    const BlockLog::Contents contents = BlockLog::read(*file);
    for (const auto& [key, place, size] : contents.entries) pieces_.emplace(key, Piece{log, place, size});
    tiles_.insert(contents.tiles.begin(), contents.tiles.end());
  }
}

void PartAssembly::read(const Piece& piece, std::span<std::byte> bytes) {
  std::unique_lock lock(mutex_);
  if (!open_.contains(piece.log)) {
    if (count(open_) >= kMostOpenLogs) open_.clear();
    open_[piece.log] = std::make_shared<OpenFile>(logs_[piece.log], OpenFile::Mode::read);
  }
  const std::shared_ptr<OpenFile> file = open_[piece.log];
  lock.unlock();
  file->read(piece.place, bytes);
}

void PartAssembly::write(const RasterLayer& layer, int index, const fs::path& path) {
  constexpr int kFrame = CogLayout::kFrameBytes;
  constexpr std::int64_t kRunBytes = 2 << 20;
  const LayerBlocks blocks(*this, layer, index, path.parent_path());
  std::vector<std::vector<std::int64_t>> sizes;
  for (const std::vector<Piece>& level : blocks.pieces) {
    sizes.emplace_back();
    for (const Piece& piece : level) sizes.back().push_back(piece.size);
  }
  const CogLayout layout(gdal::describe_file(layer, grid_, path), grid_.extent(), sizes);

  // Neighbouring blocks go out in one write.
  struct Run {
    std::int64_t place = 0;
    std::int64_t size = 0;
    std::vector<Piece> pieces;
  };
  std::vector<Run> runs;
  for (int level = count(sizes) - 1; level >= 0; --level) {
    for (int b = 0; b < count(sizes[level]); ++b) {
      if (sizes[level][b] == 0) continue;
      if (runs.empty() || runs.back().size > kRunBytes) runs.push_back({layout.places[level][b] - kFrame});
      runs.back().size += sizes[level][b] + 2 * kFrame;
      runs.back().pieces.push_back(blocks.pieces[level][b]);
    }
  }
  OpenFile file(path, OpenFile::Mode::create);
  file.write(0, layout.header);
  parallel_for(count(runs), [&](int r) {
    Buffer<std::byte> bytes(runs[r].size);
    std::byte* next = bytes.data();
    for (const Piece& piece : runs[r].pieces) {
      std::memcpy(next, &piece.size, kFrame);
      blocks.read(piece, {next + kFrame, static_cast<std::size_t>(piece.size)});
      std::memcpy(next + kFrame + piece.size, next + piece.size, kFrame);
      next += piece.size + 2 * kFrame;
    }
    file.write(runs[r].place, bytes);
    file.start_flush(runs[r].place, runs[r].size);
  });
  file.close();
}

}  // namespace potters
