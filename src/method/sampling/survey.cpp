#include "method/sampling/survey.hpp"

#include <algorithm>
#include <map>
#include <mutex>
#include <set>

#include "base/core/bytes.hpp"
#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/threads.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/kernel/tile.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/districts.hpp"

namespace potters {

namespace {

/// What the survey finds in one tile.
struct TileCensus {
  std::int64_t work = 0;
  std::int64_t valid_pixels = 0;
  std::uint64_t checksum = 0;
  std::vector<std::int64_t> gaps;
  std::vector<Window> blocks;

  static TileCensus of(TileId tile, const Patch& patch) {
    if (patch.valid_pixels() == 0) return {};
    return {Tile::occupied_cells(patch), patch.valid_pixels(),
            Checksum().add(std::vector{tile}).add(patch.valid).add(patch.values).value(), patch.gaps(),
            BlockSampler::occupied_blocks(patch.window, patch.valid)};
  }
  template <typename Visit>
  void members(Visit& visit) {
    visit(work, valid_pixels, checksum, gaps, blocks);
  }
};

}  // namespace

int Survey::sample_blocks(int bands) { return std::clamp(12 * 1024 / bands, 32, 1024); }

Survey::Survey(const Communicator& comm, const PixelSource& source, const Partition& candidates, std::uint64_t seed,
               const ScratchSpace& scratch, const SurveyLogs& logs)
    : comm_(comm),
      source_(source),
      units_(source.units()),
      candidates_(candidates),
      partition_(candidates.grid(), {}, comm.size()),
      gaps_(source.bands()) {
  const TileGrid& grid = candidates.grid();
  const std::vector<TileId>& mine = candidates.tiles_of(comm.rank());
  open_spool(candidates, scratch, logs.pixels);

  std::vector<WeightedTile> works;
  BlockSampler sampler(sample_blocks(source.bands()), seed);
  std::mutex mutex;
  const auto add = [&](TileId tile, const TileCensus& census) {
    sampler.offer(census.blocks);
    const std::lock_guard lock(mutex);
    works.push_back({tile, census.work});
    valid_pixels_ += census.valid_pixels;
    if (census.valid_pixels == grid.window(tile).area()) whole_tiles_.insert(tile);
    checksum_ ^= census.checksum;
    std::ranges::transform(census.gaps, gaps_, gaps_.begin(), std::plus{});
  };
  const auto earlier_census = [&](TileId tile) {
    const auto record = logs.census != nullptr ? logs.census->find(tile) : std::nullopt;
    return record ? std::optional(unpacked_record<TileCensus>(*record)) : std::nullopt;
  };
  comm.agree([&] {
    std::vector<TileId> unread;
    for (const TileId tile : mine) {
      const std::optional<TileCensus> census = logs.same_files ? earlier_census(tile) : std::nullopt;
      census ? add(tile, *census) : unread.push_back(tile);
    }
    read_tiles(source, grid, unread, 0, [&](int t, const Patch& patch) {
      const TileCensus census = TileCensus::of(unread[t], patch);
      const std::optional<TileCensus> earlier = earlier_census(unread[t]);
      if (earlier && earlier->checksum != census.checksum) throw Error(Status::bad_input, logs.mismatch);
      if (census.work > 0 && spool_ && !spool_->has(unread[t])) spool_->put(unread[t], patch, units_);
      if (logs.census != nullptr && !earlier)
        logs.census->keep(unread[t], [census] { return packed_record(census); });
      add(unread[t], census);
    });
  });

  valid_pixels_ = comm.total(valid_pixels_);
  if (valid_pixels_ == 0) throw Error(Status::bad_input, source.explain_emptiness());
  comm.sum(gaps_);
  for (const std::uint64_t part : comm.gather_all(std::vector{std::exchange(checksum_, 0)})) checksum_ ^= part;
  partition_ = Partition(grid, comm.gather_all(works), comm.size());
  sampled_blocks_ = sampler.choose(comm);
}

void Survey::open_spool(const Partition& candidates, const ScratchSpace& scratch, TileLog* log) {
  constexpr std::int64_t kMostInMemory = 64 << 20;
  const TileGrid& grid = candidates.grid();
  const std::int64_t most_bytes = std::int64_t{4} * (bands() + 1) * count(candidates.tiles_of(comm_.rank())) *
                                  grid.tile_size() * grid.tile_size();
  const std::int64_t room = scratch.free_bytes / 2;  // The rest is for the outputs.
  if (most_bytes <= kMostInMemory / 2) {
    spool_.emplace(fs::path(), kMostInMemory);
  } else if (log != nullptr && !source_.in_memory()) {
    spool_.emplace(*log, room);
  } else if (room > 0 && !source_.in_memory()) {
    spool_.emplace(scratch.folder, room);
  }
}

int Survey::light_edge(std::int64_t valid_pixels) {
  return BlockSampler::kEdge / (valid_pixels > 1 << 21 ? 4 : valid_pixels > 1 << 19 ? 2 : 1);
}

void Survey::prepare_passes(bool robust) {
  if (std::exchange(is_prepared_, true)) return;
  keep_own_tiles(robust);
  draw_sample(robust);
}

void Survey::draw_sample(bool robust) {
  if (sample_.bands > 0) return;
  const auto holder = [&](const Window& block) {
    return std::max(0, partition_.owner(partition_.grid().tile_at(block.x, block.y)));
  };
  sample_ = gather_blocks(
      comm_, sampled_blocks_, bands(), holder, [&](const Window& w) { return read(w); },
      robust ? light_edge(valid_pixels_) : BlockSampler::kEdge);
  // The corners of an image of scattered pixels may hold too few.
  if (8 * sample_.valid_pixels() < sample_.pixels() && sample_.window.width < BlockSampler::kEdge)
    sample_ = gather_blocks(comm_, sampled_blocks_, bands(), holder, [&](const Window& w) { return read(w); });
  source_.close();
  release_free_memory();
}

void Survey::keep_own_tiles(bool with_districts) {
  const TileGrid& grid = partition_.grid();
  std::set<TileId> needed;
  for (const TileId own : spool_ ? partition_.tiles_of(comm_.rank()) : std::vector<TileId>()) {
    for (const TileId tile : grid.tiles_in(grid.window(own).grown(TileCoding::kStripWidth))) {
      if (partition_.owner(tile) != Partition::kNoRank) needed.insert(tile);
    }
  }
  // The searches for zones and for new classes both read whole districts.
  const DistrictGrid districts(extent());
  for (const TileId own :
       spool_&& with_districts ? districts.held(partition_, comm_.rank()) : std::vector<TileId>()) {
    for (const TileId tile : grid.tiles_in(districts.tiles().window(own))) {
      if (partition_.owner(tile) != Partition::kNoRank) needed.insert(tile);
    }
  }
  std::vector<TileId> tiles(needed.begin(), needed.end());
  const auto drop_those_kept = [&] {
    parallel_for(count(tiles),
                 [&](int t) { tiles[t] = spool_->is_full() || spool_->has(tiles[t]) ? -1 : tiles[t]; });
    std::erase(tiles, -1);
  };
  comm_.agree(drop_those_kept);
  constexpr std::int64_t kBytesOfRound = 24 << 20;
  const std::int64_t tile_bytes = std::int64_t{4} * (bands() + 1) * grid.tile_size() * grid.tile_size();
  const std::size_t step = std::max<std::int64_t>(1, kBytesOfRound / tile_bytes);
  for (std::span<const TileId> rest = tiles; comm_.total(count(rest)) > 0;) {
    const std::size_t size = std::min(step, rest.size());
    fetch_tiles(std::exchange(rest, rest.subspan(size)).first(size));
  }
  comm_.agree([&] {
    drop_those_kept();
    if (tiles.empty()) return;
    read_tiles(source_, grid, tiles, 0, [&](int t, const Patch& patch) { spool_->put(tiles[t], patch, units_); });
  });
}

void Survey::fetch_tiles(std::span<const TileId> tiles) {
  std::map<int, std::vector<TileId>> wanted;
  for (const TileId tile : tiles) wanted[candidates_.owner(tile)].push_back(tile);
  wanted.erase(comm_.rank());
  Communicator::Parcels parcels;
  std::vector<int> asked;
  for (const auto& [rank, own] : wanted) {
    parcels[rank] = packed_record(own);
    asked.push_back(rank);
  }
  parcels = comm_.exchange(parcels, comm_.senders_to_me(parcels));
  comm_.agree([&] {
    for (auto& [rank, bytes] : parcels) {
      ByteWriter reply;
      for (const TileId tile : unpacked_record<std::vector<TileId>>(bytes))
        reply(spool_ ? spool_->bytes_of(tile) : Buffer<std::byte>());
      bytes = reply.take();
    }
  });
  parcels = comm_.exchange(parcels, asked);
  comm_.agree([&] {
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

std::optional<std::vector<TileId>> Survey::spooled_tiles(const Window& window) const {
  std::vector<TileId> tiles = partition_.grid().tiles_in(window);
  std::erase_if(tiles, [&](TileId tile) { return partition_.owner(tile) == Partition::kNoRank; });
  if (!std::ranges::all_of(tiles, [&](TileId tile) { return spool_ && spool_->has(tile); })) return std::nullopt;
  return tiles;
}

Patch Survey::read(const Window& window) const {
  const auto tiles = spooled_tiles(window);
  if (!tiles) return source_.read(window);
  std::int64_t covered = 0;
  for (const TileId tile : *tiles) covered += partition_.grid().window(tile).intersection(window).area();
  Patch patch = covered == window.area() ? Patch::unset(window, bands()) : Patch(window, bands());
  if (!tiles->empty()) spool_->paste_into(patch, *tiles);
  return patch;
}

ImagePlanes Survey::add_source(Pipeline& pipeline) const {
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

std::vector<std::uint8_t> Survey::validity(TileId tile) const {
  const Window window = partition_.grid().window(tile);
  return whole_tiles_.contains(tile) ? std::vector<std::uint8_t>(window.area(), 1) : read(window).valid;
}

Patch Survey::gather(const Window& window, std::span<const int> places) const {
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

bool Survey::reads_again() const { return !spool_ || spool_->is_full() || !is_prepared_; }

}  // namespace potters
