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

/// The most that a tile can take.
std::int64_t bytes_of_tile(const TileGrid& grid, int bands) {
  return std::int64_t{4} * (bands + 1) * grid.tile_size() * grid.tile_size();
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
    : source_(source), grid_(grid), has_data_(std::move(has_data)), units_(source.units()) {
  constexpr std::int64_t kMostInMemory = 64 << 20;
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

void LaidImage::fetch(const Communicator& comm, const Partition& readers, std::vector<TileId> tiles) {
  constexpr std::int64_t kBytesOfRound = 24 << 20;
  comm.agree([&] { drop_those_kept(tiles); });
  if (comm.size() == 1) return decode(tiles);
  std::vector<Window> windows;
  for (const TileId tile : tiles) windows.push_back(grid_.window(tile));
  const Partition::Owners owners = TileDirectory(comm, grid_, readers.own()).owners_in(windows);
  std::vector<TileId> of_others;
  std::ranges::copy_if(tiles, std::back_inserter(of_others),
                       [&](TileId tile) { return owners.at(tile) != comm.rank(); });
  const std::size_t step = std::max<std::int64_t>(1, kBytesOfRound / bytes_of_tile(grid_, bands()));
  for (std::span<const TileId> rest = of_others; comm.total(count(rest)) > 0;) {
    const std::size_t size = std::min(step, rest.size());
    ask_readers(comm, owners, std::exchange(rest, rest.subspan(size)).first(size));
  }
  comm.agree([&] { decode(tiles); });
}

void LaidImage::ask_readers(const Communicator& comm, const Partition::Owners& readers,
                            std::span<const TileId> tiles) {
  std::map<int, std::vector<TileId>> wanted;
  for (const TileId tile : tiles) wanted[readers.at(tile)].push_back(tile);
  Communicator::Parcels parcels;
  std::vector<int> asked;
  for (const auto& [rank, own] : wanted) {
    parcels[rank] = packed_record(own);
    asked.push_back(rank);
  }
  parcels = route(comm, std::move(parcels));
  comm.agree([&] {
    for (auto& [rank, bytes] : parcels) {
      ByteWriter reply;
      for (const TileId tile : unpacked_record<std::vector<TileId>>(bytes))
        reply(spool_ ? spool_->bytes_of(tile) : Buffer<std::byte>());
      bytes = reply.take();
    }
  });
  parcels = comm.exchange(parcels, asked);
  comm.agree([&] {
    for (const auto& [rank, own] : wanted) {
      ByteReader reply(parcels[rank]);
      for (const TileId tile : own) {
        std::span<const std::byte> bytes;
        reply(bytes);
        if (!bytes.empty()) spool_->put_bytes(tile, bytes);
      }
    }
  });
}

std::int64_t LaidImage::held_bytes() const {
  return (spool_ ? spool_->held_bytes() : 0) + (lacks_room() ? thread_count() * source_.reader_bytes() : 0);
}

bool LaidImage::may_hold_data(const Window& window) const {
  return std::ranges::any_of(grid_.tiles_in(window), has_data_);
}

std::optional<std::vector<TileId>> LaidImage::spooled_tiles(const Window& window) const {
  std::vector<TileId> tiles = grid_.tiles_in(window);
  std::erase_if(tiles, std::not_fn(std::cref(has_data_)));
  if (!std::ranges::all_of(tiles, [&](TileId tile) { return spool_ && spool_->has(tile); })) return std::nullopt;
  return tiles;
}

Patch LaidImage::read(const Window& window) const {
  const auto tiles = spooled_tiles(window);
  if (!tiles) return source_.read(window);
  std::int64_t covered = 0;
  for (const TileId tile : *tiles) covered += grid_.window(tile).intersection(window).area();
  Patch patch = covered == window.area() ? Patch::unset(window, bands()) : Patch(window, bands());
  if (!tiles->empty()) spool_->paste_into(patch, *tiles);
  return patch;
}

ImagePlanes LaidImage::add_source(Pipeline& pipeline) const {
  struct Reading {
    Spool::Reader spooled;
    bool is_covered = false;
    std::optional<Patch> decoded;  ///< If the spool lacks a tile.
  };
  Step& step = pipeline.add("image");
  const auto values = step.makes(bands());
  const auto valid = step.makes<std::uint8_t>();
  auto& reading = step.keeps<Reading>();
  step.on_window = [this, &reading](const Window& region) {
    const auto tiles = spool_ ? spooled_tiles(region) : std::nullopt;
    reading.decoded = tiles ? std::nullopt : std::optional(source_.read(region));
    reading.is_covered = !tiles || reading.spooled.open(*spool_, region, *tiles);
  };
  step.on_strip = [=, &reading](const Window& strip) {
    const WindowView<float> rows{strip, values(strip), valid(strip).values};
    if (!reading.is_covered) rows.clear();
    reading.decoded ? rows.paste(reading.decoded->view()) : reading.spooled.paste_into(rows);
  };
  return {values, valid};
}

Patch LaidImage::gather(const Window& window, std::span<const int> places) const {
  if (!spooled_tiles(window)) return source_.gather(window, places);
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
