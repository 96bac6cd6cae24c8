#include "geo/rasters/laid_image.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "base/core/bytes.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/partitioning.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/threads.hpp"
#include "geo/rasters/tile_reader.hpp"

namespace potters {
namespace {

constexpr std::int64_t kMostInMemory = 64 << 20;
constexpr int kPiecesOfTile = 9;

/// The most that a tile can take.
std::int64_t bytes_of_tile(const TileGrid& grid, int bands) {
  return std::int64_t{4} * (bands + 1) * grid.tile_size() * grid.tile_size();
}

/// Asks other ranks for some of their entries, `most` at a time. `answer` gives an entry's bytes there, or none,
/// and `take` gets them here. Collective.
void ask_for(const Communicator& comm, std::span<const std::pair<int, TileId>> wanted, std::size_t most,
             const std::function<Buffer<std::byte>(TileId)>& answer,
             const std::function<void(TileId, std::span<const std::byte>)>& take) {
  while (comm.total(count(wanted)) > 0) {
    const std::size_t size = std::min(most, wanted.size());
    Post<TileId> requests;
    for (const auto& [rank, id] : std::exchange(wanted, wanted.subspan(size)).first(size))
      requests[rank].push_back(id);
    Communicator::Parcels parcels;
    std::vector<int> asked;
    for (const auto& [rank, ids] : requests) parcels[asked.emplace_back(rank)] = packed_record(ids);
    parcels = route(comm, std::move(parcels));
    comm.agree([&] {
      for (auto& [rank, bytes] : parcels) {
        ByteWriter reply;
        for (const TileId id : unpacked_record<std::vector<TileId>>(bytes)) reply(answer(id));
        bytes = reply.take();
      }
    });
    parcels = comm.exchange(parcels, asked);
    comm.agree([&] {
      for (const auto& [rank, ids] : requests) {
        ByteReader reply(parcels[rank]);
        for (const TileId id : ids) {
          std::span<const std::byte> bytes;
          reply(bytes);
          if (!bytes.empty()) take(id, bytes);
        }
      }
    });
  }
}

}  // namespace

std::vector<TileId> Land::near(const TileGrid& grid) const {
  std::set<TileId> found;
  for (const Window& window : tiles.windows())
    std::ranges::copy(grid.tiles_in(window.grown(margin)), std::inserter(found, found.end()));
  return {found.begin(), found.end()};
}

LaidImage::LaidImage(const PixelSource& source, const TileGrid& grid, HasData has_data, int tiles,
                     const ScratchSpace& scratch, TileLog* log)
    : source_(source), grid_(grid), has_data_(std::move(has_data)), units_(source.units()), scratch_(scratch) {
  const std::int64_t room = scratch.free_bytes / 2;  // The rest is for other inputs, and the outputs.
  if (tiles * bytes_of_tile(grid, source.bands()) <= kMostInMemory / 2) {
    spool_ = std::make_shared<Spool>(fs::path(), kMostInMemory);
  } else if (source.in_memory()) {
    return;
  } else if (log != nullptr && log->writes() == TileLog::Writes::at_once) {
    spool_ = std::make_shared<Spool>(*log, room);
  } else if (room > 0) {
    spool_ = std::make_shared<Spool>(scratch.folder, room, on_stop_ = log);
  }
}

std::unique_ptr<LaidImage> LaidImage::on(const Land& land, const PixelSource& source, const char* stage) {
  const Communicator& comm = land.context.comm;
  const TileGrid grid(source.extent().width, source.extent().height, Execution().tile_size);
  std::vector<TileId> tiles = land.near(grid);
  bool shares_strips = false;
  std::unique_ptr<LaidImage> laid;
  comm.agree([&] {
    std::erase_if(tiles, [&](TileId tile) { return !source.may_hold_data(grid.window(tile)); });
    ScratchSpace scratch = land.context.scratch;
    scratch.free_bytes = scratch.disk_bytes();
    laid = std::make_unique<LaidImage>(
        source, grid, [tiles](TileId tile) { return std::ranges::binary_search(tiles, tile); }, count(tiles),
        scratch);
    shares_strips = comm.size() > 1 && source.has_wide_strips();
  });

  const Pass pass(stage, count(tiles));
  if (shares_strips) {
    std::vector<WeightedTile> wanted;
    for (const TileId tile : tiles) wanted.push_back({tile, 1});
    const Partition readers = share_tiles(comm, grid, std::move(wanted), TileOrder::rows);
    comm.agree([&] { laid->decode(readers.own(), &pass); });
    laid->fetch(comm, readers, tiles);
  } else {
    comm.agree([&] { laid->decode(tiles, &pass); });
  }
  source.close();
  release_free_memory();
  return laid;
}

void LaidImage::keep(TileId tile, const Patch& patch) {
  if (!spool_ || spool_->has(tile)) return;
  spool_->put(tile, patch, units_);
  if (on_stop_ != nullptr && spool_->has(tile))
    on_stop_->keep(tile, [spool = spool_, tile] { return spool->bytes_of(tile); });
}

void LaidImage::drop_those_kept(std::vector<TileId>& tiles) const {
  parallel_for(count(tiles), [&](int t) { tiles[t] = lacks_room() || spool_->has(tiles[t]) ? -1 : tiles[t]; });
  std::erase(tiles, -1);
}

void LaidImage::decode(std::vector<TileId> tiles, const Pass* pass) {
  drop_those_kept(tiles);
  read_tiles(source_, grid_, tiles, 0, [&](int t, const Patch& patch) {
    keep(tiles[t], patch);
    if (pass != nullptr) pass->advance();
  });
}

Window LaidImage::piece_window(TileId piece) const {
  const Window tile = grid_.window(piece / kPiecesOfTile);
  const auto edge = [&](int length, TileId line) {
    const int near = std::min(rim_width_, length);
    return std::array{0, near, std::max(near, length - rim_width_), length}[line];
  };
  const TileId column = piece % 3;
  const TileId row = piece / 3 % 3;
  const int x = edge(tile.width, column);
  const int y = edge(tile.height, row);
  return {tile.x + x, tile.y + y, edge(tile.width, column + 1) - x, edge(tile.height, row + 1) - y};
}

std::vector<TileId> LaidImage::pieces_in(TileId tile, const Window& window) const {
  std::vector<TileId> pieces;
  for (TileId piece = tile * kPiecesOfTile; piece < (tile + 1) * kPiecesOfTile; ++piece) {
    if (!piece_window(piece).intersection(window).empty()) pieces.push_back(piece);
  }
  return pieces;
}

Buffer<std::byte> LaidImage::bytes_of_piece(TileId piece) const {
  if (!spool_ || !spool_->has(piece / kPiecesOfTile)) return {};
  const Patch patch = read(piece_window(piece));
  return TileCoding(patch, units_).encode(patch);
}

LaidImage::Cover LaidImage::find_lacking(const std::vector<TileId>& tiles, int margin) const {
  std::set<TileId> whole(tiles.begin(), tiles.end());
  std::set<TileId> pieces;
  for (const TileId tile : tiles) {
    const Window window = grid_.window(tile).grown(margin);
    for (const TileId near : grid_.tiles_in(window)) {
      if (whole.contains(near) || !has_data_(near)) continue;
      if (4 * margin > grid_.tile_size()) {
        whole.insert(near);
      } else if (!lacks_room() && !spool_->has(near)) {
        std::ranges::copy(pieces_in(near, window), std::inserter(pieces, pieces.end()));
      }
    }
  }
  Cover lacking{{whole.begin(), whole.end()}, {pieces.begin(), pieces.end()}};
  drop_those_kept(lacking.tiles);
  return lacking;
}

void LaidImage::fetch(const Communicator& comm, const Partition& readers, const std::vector<TileId>& tiles,
                      int margin) {
  rim_width_ = margin;
  Cover lacking;
  comm.agree([&] { lacking = find_lacking(tiles, margin); });
  std::vector<Window> windows;
  for (const TileId tile : lacking.tiles) windows.push_back(grid_.window(tile));
  for (const TileId piece : lacking.pieces) windows.push_back(piece_window(piece));
  const Partition::Owners owners = TileDirectory(comm, grid_, readers.own()).owners_in(windows);
  const auto of_others = [&](const std::vector<TileId>& ids, int of_tile) {
    std::vector<std::pair<int, TileId>> wanted;
    for (const TileId id : ids) {
      if (owners.at(id / of_tile) != comm.rank()) wanted.emplace_back(owners.at(id / of_tile), id);
    }
    return wanted;
  };

  constexpr std::int64_t kBytesOfRound = 24 << 20;
  const std::size_t most = std::max<std::int64_t>(1, kBytesOfRound / bytes_of_tile(grid_, bands()));
  ask_for(
      comm, of_others(lacking.tiles, 1), most,
      [&](TileId tile) { return spool_ ? spool_->bytes_of(tile) : Buffer<std::byte>(); },
      [&](TileId tile, std::span<const std::byte> bytes) { spool_->put_bytes(tile, bytes); });
  // A piece is less than a quarter of its tile.
  const bool are_few =
      count(lacking.pieces) * bytes_of_tile(grid_, bands()) / 4 <= kMostInMemory || scratch_.disk_bytes() == 0;
  if (!lacking.pieces.empty()) {
    rims_ = are_few ? std::make_unique<Spool>(fs::path(), kMostInMemory)
                    : std::make_unique<Spool>(scratch_.folder, scratch_.disk_bytes() / 4);
  }
  ask_for(
      comm, of_others(lacking.pieces, kPiecesOfTile), 8 * most, [&](TileId piece) { return bytes_of_piece(piece); },
      [&](TileId piece, std::span<const std::byte> bytes) { rims_->put_bytes(piece, bytes); });

  std::set<TileId> left(lacking.tiles.begin(), lacking.tiles.end());
  for (const TileId piece : lacking.pieces) {
    if (!rims_->has(piece)) left.insert(piece / kPiecesOfTile);
  }
  comm.agree([&] { decode({left.begin(), left.end()}); });
}

std::int64_t LaidImage::held_bytes() const {
  return (spool_ ? spool_->held_bytes() : 0) + (lacks_room() ? thread_count() * source_.reader_bytes() : 0);
}

bool LaidImage::may_hold_data(const Window& window) const {
  return std::ranges::any_of(grid_.tiles_in(window), has_data_);
}

std::optional<LaidImage::Cover> LaidImage::cover_of(const Window& window) const {
  Cover cover;
  for (const TileId tile : grid_.tiles_in(window)) {
    if (!has_data_(tile)) continue;
    if (spool_ && spool_->has(tile)) {
      cover.tiles.push_back(tile);
      continue;
    }
    if (!rims_) return std::nullopt;
    for (const TileId piece : pieces_in(tile, window)) {
      if (!rims_->has(piece)) return std::nullopt;
      cover.pieces.push_back(piece);
    }
  }
  return cover;
}

Patch LaidImage::read(const Window& window) const {
  const std::optional<Cover> cover = cover_of(window);
  if (!cover) return source_.read(window);
  std::int64_t covered = 0;
  for (const TileId tile : cover->tiles) covered += grid_.window(tile).intersection(window).area();
  Patch patch = covered == window.area() ? Patch::unset(window, bands()) : Patch(window, bands());
  if (!cover->tiles.empty()) spool_->paste_into(patch, cover->tiles);
  if (!cover->pieces.empty()) rims_->paste_into(patch, cover->pieces);
  return patch;
}

ImagePlanes LaidImage::add_source(Pipeline& pipeline) const {
  struct Reading {
    Spool::Reader spooled;
    bool is_covered = false;
    std::optional<Patch> decoded;  ///< If a tile is lacking.
  };
  Step& step = pipeline.add("image");
  const auto values = step.makes(bands());
  const auto valid = step.makes<std::uint8_t>();
  auto& reading = step.keeps<Reading>();
  step.on_window = [this, &reading](const Window& region) {
    const std::optional<Cover> cover = spool_ ? cover_of(region) : std::nullopt;
    reading.decoded = cover ? std::nullopt : std::optional(source_.read(region));
    reading.is_covered = !cover;
    if (!cover) return;
    reading.spooled.open(region);
    std::int64_t covered = reading.spooled.add(*spool_, cover->tiles);
    if (rims_) covered += reading.spooled.add(*rims_, cover->pieces);
    reading.is_covered = covered == region.area();
  };
  step.on_strip = [=, &reading](const Window& strip) {
    const WindowView<float> rows{strip, values(strip), valid(strip).values};
    if (!reading.is_covered) rows.clear();
    reading.decoded ? rows.paste(reading.decoded->view()) : reading.spooled.paste_into(rows);
  };
  return {values, valid};
}

Patch LaidImage::gather(const Window& window, std::span<const int> places) const {
  if (!cover_of(window)) return source_.gather(window, places);
  std::vector<std::vector<int>> by_row(window.height);
  for (int i = 0; i < count(places); ++i) by_row[places[i] / window.width].push_back(i);
  Patch pixels({0, 0, count(places), 1}, bands());
  // In runs of neighbouring rows.
  for (int first = 0, last = 0; first < window.height; first = ++last) {
    std::vector<int> from;
    std::vector<int> to;
    for (; last < window.height && !by_row[last].empty(); ++last)
      to.insert(to.end(), by_row[last].begin(), by_row[last].end());
    for (const int i : to) from.push_back(places[i] - first * window.width);
    if (!to.empty())
      pixels.scatter(to, read({window.x, window.y + first, window.width, last - first}).gather(from));
  }
  return pixels;
}

}  // namespace potters
