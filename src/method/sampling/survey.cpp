#include "method/sampling/survey.hpp"

#include <algorithm>
#include <mutex>

#include "base/core/bytes.hpp"
#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/partitioning.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/threads.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/kernel/tile.hpp"
#include "method/sampling/block_sample.hpp"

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

Survey::Survey(const Communicator& comm, const PixelSource& source, const Partition& candidates,
               const ScratchSpace& scratch, const SurveyLogs& logs)
    : comm_(comm),
      source_(source),
      scratch_(scratch),
      candidates_(candidates),
      partition_(candidates.grid(), {}),
      gaps_(source.bands()),
      laid_(
          source, candidates.grid(), [this](TileId tile) { return partition_.owner(tile) != Partition::kNoRank; },
          count(candidates.own()), scratch, logs.pixels) {
  const TileGrid& grid = candidates.grid();
  const std::vector<TileId>& mine = candidates.own();

  std::vector<WeightedTile> works;
  BlockSampler sampler(sample_blocks(source.bands()));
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
    const Pass pass("survey", count(unread), count(mine) - count(unread));
    read_tiles(source, grid, unread, 0, [&](int t, const Patch& patch) {
      pass.advance();
      const TileCensus census = TileCensus::of(unread[t], patch);
      const std::optional<TileCensus> earlier = earlier_census(unread[t]);
      if (earlier && earlier->checksum != census.checksum) throw Error(Status::bad_input, logs.mismatch);
      if (census.work > 0) laid_.keep(unread[t], patch);
      if (logs.census != nullptr && !earlier)
        logs.census->keep(unread[t], [census] { return packed_record(census); });
      add(unread[t], census);
    });
  });

  valid_pixels_ = comm.total(valid_pixels_);
  if (valid_pixels_ == 0) throw Error(Status::bad_input, source.explain_emptiness());
  comm.sum(gaps_);
  checksum_ = comm.parity(checksum_);
  partition_ = share_tiles(comm, grid, std::move(works));
  sampled_blocks_ = sampler.choose(comm);
}

int Survey::light_edge(std::int64_t valid_pixels) {
  return BlockSampler::kEdge / (valid_pixels > 1 << 21 ? 4 : valid_pixels > 1 << 19 ? 2 : 1);
}

void Survey::prepare_passes(bool robust) {
  if (std::exchange(is_prepared_, true)) return;
  laid_.fetch(comm_, candidates_, partition_.own(), margin_);
  draw_sample(robust);
}

void Survey::prepare_tiles(const std::vector<TileId>& tiles) {
  if (is_prepared_) return;
  laid_.fetch(comm_, candidates_, tiles, margin_);
  source_.close();
}

void Survey::draw_sample(bool robust) {
  if (sample_.bands > 0) return;
  const auto holds = [&](const Window& block) { return partition_.holds(block); };
  sample_ = gather_blocks(
      comm_, sampled_blocks_, bands(), holds, [&](const Window& w) { return read(w); },
      robust ? light_edge(valid_pixels_) : BlockSampler::kEdge);
  // The corners of an image of scattered pixels may hold too few.
  if (8 * sample_.valid_pixels() < sample_.pixels() && sample_.window.width < BlockSampler::kEdge)
    sample_ = gather_blocks(comm_, sampled_blocks_, bands(), holds, [&](const Window& w) { return read(w); });
  source_.close();
  release_free_memory();
}

std::vector<std::uint8_t> Survey::validity(TileId tile) const {
  const Window window = partition_.grid().window(tile);
  return whole_tiles_.contains(tile) ? std::vector<std::uint8_t>(window.area(), 1) : read(window).valid;
}

}  // namespace potters
