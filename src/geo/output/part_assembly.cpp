#include "geo/output/part_assembly.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cstring>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/parallel/routing.hpp"
#include "base/parallel/threads.hpp"
#include "geo/output/cog_layout.hpp"
#include "geo/output/gdal_layer.hpp"

namespace potters {
namespace {

constexpr int kFrame = CogLayout::kFrameBytes;

Window block_window(const BlockKey& key) {
  return {key.column * kBlockEdge, key.row * kBlockEdge, kBlockEdge, kBlockEdge};
}

}  // namespace

std::optional<LogName> LogName::of(const fs::path& path) {
  const std::vector<std::string> words = split(path.filename().string(), '-');
  if (words.size() != 2 || !parse_integer(words[0]) || !parse_integer(words[1])) return std::nullopt;
  return LogName{std::stoi(words[0]), std::stoi(words[1])};
}

fs::path LogName::in(const fs::path& folder) const { return folder / fmt::format("{}-{}", rank, job); }

/// A block to make: of several pieces of itself, or of the blocks of the level below.
struct PartAssembly::Recipe {
  BlockKey key;
  std::vector<Piece> sources;

  template <typename Visit>
  void members(Visit& visit) {
    visit(key, sources);
  }
};

/// Whole pages of a file for one rank to write, and the blocks that lie on them.
struct PartAssembly::Range {
  int layer = 0;
  std::int64_t first = 0;
  std::int64_t last = 0;
  std::int64_t start = 0;     ///< Of the first block's frame.
  std::vector<Piece> pieces;  ///< One of no size is all nodata.
  Buffer<std::byte> blank;    ///< Such a block is written too, since libtiff fails on one that is left out.

  template <typename Visit>
  void members(Visit& visit) {
    visit(layer, first, last, start, pieces, blank);
  }
};

PartAssembly::PartAssembly(const Communicator& comm, fs::path logs,
                           const std::map<LogName, BlockLog::Contents>& mine, GeoGrid grid,
                           const std::vector<RasterLayer>& layers)
    : comm_(comm),
      logs_(std::move(logs)),
      grid_(std::move(grid)),
      layers_(layers),
      levels_(CogLayout::levels(grid_.extent())) {
  std::vector<Piece> pieces;
  for (const auto& [log, contents] : mine) {
    for (const auto& [key, place, size, checksum] : contents.entries) {
      if (key.level < count(levels_)) pieces.push_back({key, log, place, size});
    }
  }
  index(pieces);
}

void PartAssembly::index(const std::vector<Piece>& pieces) {
  Post<Piece> post;
  for (const Piece& piece : pieces) post[keeper_of(piece.key.layer)].push_back(piece);
  for (const Piece& piece : deliver(comm_, std::move(post))) pieces_.emplace(piece.key, piece);
}

fs::path PartAssembly::path_of(const LogName& log) const {
  return log.job < 0 ? LogName{log.rank, -log.job}.in(logs_.string() + ".made") : log.in(logs_);
}

void PartAssembly::read(const Piece& piece, std::span<std::byte> bytes) const {
  const auto file =
      open_.get(piece.log, [&] { return std::make_unique<OpenFile>(path_of(piece.log), OpenFile::Mode::read); });
  (*file)->read(piece.place, bytes);
}

Canvas PartAssembly::make(const Recipe& recipe) const {
  const auto decoded = [&](const Piece& piece) {
    Buffer<std::byte> bytes(piece.size);
    read(piece, bytes);
    return Canvas(layers_[piece.key.layer], block_window(piece.key), bytes);
  };
  const std::span<const Piece> sources = recipe.sources;
  if (sources.front().key == recipe.key) {
    Canvas block = decoded(sources.front());
    for (const Piece& other : sources.subspan(1)) block.fill_from(decoded(other));
    return block;
  }
  Canvas block(layers_[recipe.key.layer], block_window(recipe.key));
  for (const Piece& finer : sources) block.sample(decoded(finer), 1);
  return block;
}

void PartAssembly::make_blocks(std::vector<Recipe> recipes) {
  for (const Recipe& recipe : recipes) pieces_.erase(recipe.key);
  // Compressing a block takes about as long as decoding two.
  recipes = spread_evenly(comm_, std::move(recipes), [&](const Recipe& recipe) {
    return (count(recipe.sources) + 2) * layers_[recipe.key.layer].pixel_bytes();
  });
  const LogName own{comm_.rank(), -++rounds_};
  std::vector<Piece> made(recipes.size());
  comm_.agree([&] {
    if (recipes.empty()) return;
    make_folder(path_of(own).parent_path());
    OpenFile file(path_of(own), OpenFile::Mode::create);
    std::atomic<std::int64_t> size = 0;
    parallel_for(count(made), [&](int i) {
      const Canvas block = make(recipes[i]);
      const Buffer<std::byte> bytes = block.is_blank() ? Buffer<std::byte>() : block.compressed();
      made[i] = {recipes[i].key, own, size.fetch_add(std::ssize(bytes)), std::ssize(bytes)};
      file.write(made[i].place, bytes);
    });
    file.close();
  });
  std::erase_if(made, [](const Piece& piece) { return piece.size == 0; });
  index(made);
}

void PartAssembly::complete(int last_level) {
  for (int level = last_level; level == last_level || level < count(levels_); ++level) {
    const bool joins = level == last_level;
    std::map<BlockKey, std::vector<Piece>> sources;
    for (const auto& [key, piece] : pieces_) {
      if (joins && pieces_.count(key) > 1) sources[key].push_back(piece);
      if (!joins && key.level == level - 1)
        sources[{key.layer, level, key.row / 2, key.column / 2}].push_back(piece);
    }
    std::vector<Recipe> recipes;
    for (auto& [key, pieces] : sources) recipes.push_back({key, std::move(pieces)});
    make_blocks(std::move(recipes));
  }
}

std::vector<PartAssembly::Range> PartAssembly::begin_file(int layer, const fs::path& path) const {
  const Buffer<std::byte> blank = Canvas(layers_[layer], block_window({})).compressed();
  const auto size_of = [&](const Piece& piece) { return piece.size > 0 ? piece.size : std::ssize(blank); };
  std::vector<Piece> pieces;  // In the file's order.
  std::vector<std::vector<std::int64_t>> sizes(levels_.size());
  for (int level = count(levels_) - 1; level >= 0; --level) {
    for_each_pixel(levels_[level], [&](int column, int row) {
      const auto found = pieces_.find({layer, level, row, column});
      sizes[level].push_back(size_of(pieces.emplace_back(found == pieces_.end() ? Piece() : found->second)));
    });
  }
  const CogLayout layout(gdal::describe_file(layers_[layer], grid_, path), grid_.extent(), sizes);
  OpenFile file(path, OpenFile::Mode::create);
  file.write(0, layout.header);
  file.close();

  // A range of few blocks needs few logs.
  constexpr std::int64_t kRangeBytes = 1 << 20;
  constexpr int kRangeBlocks = 32;
  std::int64_t start = std::ssize(layout.header);
  std::vector<Range> ranges{{layer, start, start, start}};
  for (const Piece& piece : pieces) {
    const std::int64_t end = start + kFrame + size_of(piece) + kFrame;
    const auto take = [&] {
      ranges.back().pieces.push_back(piece);
      ranges.back().last = end;
      if (piece.size == 0) ranges.back().blank = blank;
    };
    take();
    const bool is_full = end - ranges.back().first >= kRangeBytes || count(ranges.back().pieces) >= kRangeBlocks;
    if (const std::int64_t cut = (end - 1) / page_bytes() * page_bytes(); is_full && cut > start) {
      ranges.back().last = cut;
      ranges.push_back({layer, cut, cut, start});
      take();
    }
    start = end;
  }
  return ranges;
}

void PartAssembly::copy(const Range& range, const OpenFile& file) const {
  const auto size_of = [&](const Piece& piece) { return piece.size > 0 ? piece.size : std::ssize(range.blank); };
  std::int64_t all = 0;
  for (const Piece& piece : range.pieces) all += kFrame + size_of(piece) + kFrame;
  Buffer<std::byte> bytes(all);
  for (std::byte* frame = bytes.data(); const Piece& piece : range.pieces) {
    const std::int64_t size = size_of(piece);
    std::memcpy(frame, &size, kFrame);
    if (piece.size > 0) {
      read(piece, {frame + kFrame, static_cast<std::size_t>(size)});
    } else {
      std::ranges::copy(range.blank, frame + kFrame);
    }
    std::memcpy(frame + kFrame + size, frame + size, kFrame);
    frame += kFrame + size + kFrame;
  }
  file.write(range.first, std::span(bytes).subspan(range.first - range.start, range.last - range.first));
  file.start_flush(range.first, range.last - range.first);
}

void PartAssembly::write(const std::vector<fs::path>& paths) const {
  std::vector<Range> ranges;
  comm_.agree([&] {
    for (int l = 0; l < count(layers_); ++l) {
      if (keeper_of(l) == comm_.rank()) std::ranges::move(begin_file(l, paths[l]), std::back_inserter(ranges));
    }
  });
  constexpr std::int64_t kBytesLikeARead = 32 << 10;
  ranges = spread_evenly(comm_, std::move(ranges), [](const Range& range) {
    return range.last - range.first + kBytesLikeARead * count(range.pieces);
  });
  comm_.agree([&] {
    std::map<int, OpenFile> files;
    for (const Range& range : ranges) files.try_emplace(range.layer, paths[range.layer], OpenFile::Mode::update);
    parallel_for(count(ranges), [&](int r) { copy(ranges[r], files.at(ranges[r].layer)); });
    for (auto& [l, file] : files) {
      file.flush();
      file.close();
    }
    open_.clear();
  });
}

}  // namespace potters
