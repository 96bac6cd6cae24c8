#include "training/external_scan.hpp"

#include "core/error.hpp"
#include "evidence/features.hpp"
#include "geo/tile_reader.hpp"
#include "sampling/block_sample.hpp"

namespace potters {
namespace {

constexpr int kPixelsOfClass = 4000;
constexpr int kPixelsOfImage = 8000;
constexpr int kLabelledBlocks = 128;

void offer_pixels(Reservoir& reservoir, const Patch& tile, std::uint64_t seed) {
  const float threshold = reservoir.threshold();
  std::vector<Reservoir::Entry> offers;
  for_each_pixel(tile.window, [&](int x, int y) {
    const std::int64_t p = tile.window.index(x, y);
    const float priority = Reservoir::priority(seed, x, y);
    if (tile.valid[p] == 0 || priority > threshold) return;
    offers.push_back({priority, x, y, std::vector<float>(tile.bands)});
    tile.get(p, offers.back().values);
  });
  reservoir.offer(std::move(offers));
}

Patch read_with_classes(const PixelSource& image, const Labels& labels, const std::vector<int>& codes,
                        const Window& block) {
  Patch patch = image.read(block);
  const std::vector<int> found = labels.read(block);
  ++patch.bands;
  for (int p = 0; p < patch.pixels(); ++p) {
    const bool labelled = patch.valid[p] != 0 && found[p] != kUnlabelled;
    patch.values.push_back(labelled ? static_cast<float>(std::ranges::lower_bound(codes, found[p]) - codes.begin())
                                    : -1);
  }
  return patch;
}

}  // namespace

ExternalScan::ExternalScan(const Communicator& comm, const PixelSource& image, const Labels* labels, bool samples,
                           int tile_size, std::uint64_t seed) {
  const TileGrid grid(image.extent().width, image.extent().height, tile_size);
  const Partition tiles = candidate_tiles(comm, grid, [&](const Window& w) { return image.may_hold_data(w); });
  LabelCensus census(image.bands(), samples ? kPixelsOfClass : 0, seed, labels != nullptr ? labels->path() : "");
  Reservoir pixels(kPixelsOfImage, image.bands());
  BlockSampler blocks(kLabelledBlocks, seed);
  ExactSums sums(packed_size(image.bands()));
  std::mutex mutex;

  const auto add_tile = [&](int /*index*/, const Patch& padded) {
    const Patch tile = padded.cropped(padded.window.grown(-1));
    std::vector<double> packed(sums.size());
    add_patch(packed, tile);
    offer_pixels(pixels, tile, seed);
    if (labels != nullptr && labels->may_cover(tile.window)) {
      std::vector<int> codes = labels->read(padded.window);
      census.add(tile.window, padded, codes);
      std::vector<std::uint8_t> labelled;
      for_each_pixel(tile.window, [&](int x, int y) {
        labelled.push_back(codes[padded.window.index(x, y)] != kUnlabelled ? 1 : 0);
      });
      blocks.offer(tile.window, labelled);
    }
    const std::lock_guard lock(mutex);
    sums.add(0, packed);
  };
  comm.agree([&] { read_tiles(image, grid, tiles.tiles_of(comm.rank()), 1, add_tile); });

  comm.sum(sums);
  moments = Moments::unpack(sums.values(), Vector::Zero(image.bands()));
  if (moments.count == 0) throw bad_input("{}: has no pixel that is valid in every band", image.name());
  spectra = as_columns(pixels.gather(comm), image.bands());
  if (labels == nullptr) return;

  classes = census.gather(comm);
  if (classes.codes.empty()) throw Error(Status::bad_input, labels->explain_absence(image.name()));
  if (!samples) return;
  labelled_blocks = blocks.choose(comm);
  labelled_sample = gather_blocks(
      comm, labelled_blocks, image.bands() + 1,
      [&](const Window& block) { return std::max(0, tiles.owner(grid.tile_at(block.x, block.y))); },
      [&](const Window& block) { return read_with_classes(image, *labels, classes.codes, block); });
}

}  // namespace potters
