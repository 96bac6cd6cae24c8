#include "geo/output/part_assembly.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cstring>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/parallel/threads.hpp"
#include "geo/output/cog_layout.hpp"
#include "geo/output/gdal_layer.hpp"

namespace potters {
namespace {

constexpr int kMostOpenLogs = 128;
constexpr int kFrame = CogLayout::kFrameBytes;

Window block_window(const BlockKey& key) {
  return {key.column * kBlockEdge, key.row * kBlockEdge, kBlockEdge, kBlockEdge};
}

}  // namespace

std::vector<fs::path> logs_in(const fs::path& folder) {
  return fs::exists(folder) ? std::vector<fs::path>(fs::directory_iterator(folder), {}) : std::vector<fs::path>();
}

PartAssembly::PartAssembly(const Communicator& comm, const fs::path& logs, GeoGrid grid,
                           const std::vector<RasterLayer>& layers)
    : comm_(comm),
      grid_(std::move(grid)),
      layers_(layers),
      levels_(CogLayout::levels(grid_.extent())),
      made_(logs.string() + ".made") {
  // One rank lists them, since nodes may see a folder's new files at different times.
  std::string names;
  comm.on_root([&] {
    for (const fs::path& path : logs_in(logs)) names += path.filename().string() + '/';
    make_folder(made_);
  });
  comm.broadcast(names, 0);
  for (const std::string& name : split(names, '/')) {
    if (!name.empty()) logs_.push_back(logs / name);
  }
  std::vector<Piece> pieces;
  std::vector<TileId> tiles;
  comm.agree([&] {
    for (int log = comm.rank(); log < count(logs_); log += comm.size()) {
      const BlockLog::Contents contents = BlockLog::read(OpenFile(logs_[log], OpenFile::Mode::read));
      for (const auto& [key, place, size, checksum] : contents.entries) pieces.push_back({key, log, place, size});
      tiles.insert(tiles.end(), contents.tiles.begin(), contents.tiles.end());
    }
  });
  for (const Piece& piece : comm.gather_all(pieces)) pieces_.emplace(piece.key, piece);
  for (const TileId tile : comm.gather_on(0, tiles)) tiles_.insert(tile);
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

Canvas PartAssembly::decoded(const Piece& piece) {
  Buffer<std::byte> bytes(piece.size);
  read(piece, bytes);
  return {layers_[piece.key.layer], block_window(piece.key), bytes};
}

void PartAssembly::make_blocks(const std::vector<BlockKey>& keys,
                               const std::function<Canvas(const BlockKey&)>& make) {
  if (keys.empty()) return;
  const int makers = std::min(comm_.size(), count(keys));
  const int own_log = count(logs_) + comm_.rank();
  for (int rank = 0; rank < makers; ++rank) logs_.push_back(made_ / fmt::to_string(logs_.size()));
  std::vector<Piece> made(divide_up(count(keys) - comm_.rank(), comm_.size()));
  comm_.agree([&] {
    if (comm_.rank() >= makers) return;
    OpenFile file(logs_[own_log], OpenFile::Mode::create);
    std::atomic<std::int64_t> size = 0;
    parallel_for(count(made), [&](int i) {
      const BlockKey& key = keys[i * comm_.size() + comm_.rank()];
      const Canvas block = make(key);
      const Buffer<std::byte> bytes = block.is_blank() ? Buffer<std::byte>() : block.compressed();
      made[i] = {key, own_log, size.fetch_add(std::ssize(bytes)), std::ssize(bytes)};
      file.write(made[i].place, bytes);
    });
    file.close();
  });
  for (const Piece& piece : comm_.gather_all(made)) {
    pieces_.erase(piece.key);
    if (piece.size > 0) pieces_.emplace(piece.key, piece);
  }
}

void PartAssembly::complete(int last_level) {
  std::erase_if(pieces_, [&](const auto& entry) { return entry.first.level >= count(levels_); });
  std::vector<BlockKey> shared;
  for (auto at = pieces_.begin(); at != pieces_.end(); at = pieces_.upper_bound(at->first)) {
    if (pieces_.count(at->first) > 1) shared.push_back(at->first);
  }
  make_blocks(shared, [&](const BlockKey& key) {
    const auto [first, last] = pieces_.equal_range(key);
    Canvas block = decoded(first->second);
    for (auto other = std::next(first); other != last; ++other) block.fill_from(decoded(other->second));
    return block;
  });

  for (int level = last_level + 1; level < count(levels_); ++level) {
    std::set<BlockKey> coarser;
    for (const auto& [key, piece] : pieces_) {
      if (key.level == level - 1) coarser.insert({key.layer, level, key.row / 2, key.column / 2});
    }
    make_blocks({coarser.begin(), coarser.end()}, [&](const BlockKey& key) {
      Canvas block(layers_[key.layer], block_window(key));
      for_each_pixel({2 * key.column, 2 * key.row, 2, 2}, [&](int column, int row) {
        const auto finer = pieces_.find({key.layer, level - 1, row, column});
        if (finer != pieces_.end()) block.sample(decoded(finer->second), 1);
      });
      return block;
    });
  }
}

PartAssembly::FilePlan PartAssembly::plan_file(int layer) const {
  FilePlan plan{{}, {0}, {}, Canvas(layers_[layer], block_window({})).compressed()};
  plan.sizes.resize(levels_.size());
  for (int level = count(levels_) - 1; level >= 0; --level) {
    for_each_pixel(levels_[level], [&](int column, int row) {
      const auto found = pieces_.find({layer, level, row, column});
      plan.pieces.push_back(found == pieces_.end() ? nullptr : &found->second);
      plan.sizes[level].push_back(found == pieces_.end() ? std::ssize(plan.blank) : found->second.size);
      plan.starts.push_back(plan.starts.back() + kFrame + plan.sizes[level].back() + kFrame);
    });
  }
  return plan;
}

void PartAssembly::copy_range(const FilePlan& plan, std::int64_t first, std::int64_t last, const OpenFile& file) {
  const auto begin = std::ranges::upper_bound(plan.starts, first) - plan.starts.begin() - 1;
  const auto end = std::ranges::lower_bound(plan.starts, last) - plan.starts.begin();
  Buffer<std::byte> bytes(plan.starts[end] - plan.starts[begin]);
  for (auto b = begin; b < end; ++b) {
    const std::int64_t size = plan.starts[b + 1] - plan.starts[b] - kFrame - kFrame;
    std::byte* frame = &bytes[plan.starts[b] - plan.starts[begin]];
    std::memcpy(frame, &size, kFrame);
    if (const Piece* piece = plan.pieces[b]) {
      read(*piece, {frame + kFrame, static_cast<std::size_t>(size)});
    } else {
      std::ranges::copy(plan.blank, frame + kFrame);
    }
    std::memcpy(frame + kFrame + size, frame + size, kFrame);
  }
  file.write(first, std::span(bytes).subspan(first - plan.starts[begin], last - first));
  file.start_flush(first, last - first);
}

void PartAssembly::write(const std::map<int, fs::path>& paths) {
  std::vector<std::int64_t> header_bytes(layers_.size());
  std::map<int, FilePlan> plans;
  comm_.agree([&] {
    int turn = 0;
    for (const auto& [l, path] : paths) {
      plans[l] = plan_file(l);
      if (turn++ % comm_.size() != comm_.rank()) continue;
      const CogLayout layout(gdal::describe_file(layers_[l], grid_, path), grid_.extent(), plans[l].sizes);
      OpenFile file(path, OpenFile::Mode::create);
      file.write(0, layout.header);
      file.close();
      header_bytes[l] = std::ssize(layout.header);
    }
  });
  comm_.sum(header_bytes);

  // No two ranks write into one page of a file, since NFS could then lose either's bytes.
  constexpr std::int64_t kRangeBytes = 1 << 20;
  std::vector<std::pair<int, std::int64_t>> ranges;
  for (const auto& [l, path] : paths) {
    FilePlan& plan = plans[l];
    for (std::int64_t& start : plan.starts) start += header_bytes[l];
    for (std::int64_t first = header_bytes[l]; first < plan.starts.back();
         first += kRangeBytes - first % kRangeBytes)
      ranges.emplace_back(l, first);
  }
  const std::size_t first_range = ranges.size() * comm_.rank() / comm_.size();
  const auto mine =
      std::span(ranges).subspan(first_range, ranges.size() * (comm_.rank() + 1) / comm_.size() - first_range);
  comm_.agree([&] {
    std::map<int, OpenFile> files;
    for (const auto& [l, first] : mine) files.try_emplace(l, paths.at(l), OpenFile::Mode::update);
    parallel_for(count(mine), [&](int r) {
      const auto [l, first] = mine[r];
      const FilePlan& plan = plans.at(l);
      copy_range(plan, first, std::min(plan.starts.back(), first + kRangeBytes - first % kRangeBytes), files.at(l));
    });
    for (auto& [l, file] : files) {
      file.flush();
      file.close();
    }
    open_.clear();
  });
}

}  // namespace potters
