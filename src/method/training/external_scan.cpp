#include "method/training/external_scan.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/features/features.hpp"
#include "method/records/squares.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"

namespace potters {
namespace {

void offer_pixels(Reservoir& reservoir, const Patch& tile) {
  const float threshold = reservoir.threshold();
  std::vector<Reservoir::Entry> offers;
  for_each_pixel(tile.window, [&](int x, int y) {
    const std::int64_t p = tile.window.index(x, y);
    const float priority = Reservoir::priority(0, x, y);
    if (tile.valid[p] == 0 || priority > threshold) return;
    offers.push_back({priority, x, y, std::vector<float>(tile.bands)});
    tile.get(p, offers.back().values);
  });
  reservoir.offer(std::move(offers));
}

/// 0 for a pixel that is not valid, 1 for an unlabelled one and 2 for a labelled one.
Patch read_labelling(const PixelSource& image, const Labels& labels, const Window& block) {
  Patch patch(block, 1);
  patch.valid = image.read(block).valid;
  std::ranges::transform(labels.read(block), patch.values.begin(),
                         [](int code) { return code == kUnlabelled ? 1 : 2; });
  return patch;
}

Surroundings sample_surroundings(const std::vector<Window>& blocks, const Patch& labelling, double share) {
  constexpr int kSquares = 1000;
  constexpr int kAcross = BlockSampler::kEdge / Squares::kEdge;
  Surroundings around;
  std::vector<Window> squares;
  std::vector<int> owners;
  const auto state = [&](int b, int x, int y) {
    return labelling.values[labelling.window.index(x - blocks[b].x, block_slot(b).y + y - blocks[b].y)];
  };
  for (int b = 0; b < count(blocks); ++b) {
    for_each_pixel({0, 0, kAcross, kAcross}, [&](int i, int j) {
      const Window square{blocks[b].x + i * Squares::kEdge, blocks[b].y + j * Squares::kEdge, Squares::kEdge,
                          Squares::kEdge};
      const double before = around.labelled_pixels;
      for_each_pixel(square, [&](int x, int y) {
        if (state(b, x, y) == 1) around.unlabelled.push_back({x, y, 1, 1});
        around.labelled_pixels += state(b, x, y) == 2 ? 1 : 0;
      });
      if (around.labelled_pixels == before) return;
      squares.push_back(square);
      owners.push_back(b);
    });
  }
  around.unlabelled_pixels = count(around.unlabelled);
  const double kept = ratio(share * tuning::kClassSamples, around.unlabelled_pixels);
  std::erase_if(around.unlabelled,
                [&](const Window& pixel) { return Reservoir::priority(0, pixel.x, pixel.y) > kept; });
  for (int s = 0; s < count(squares); ++s) {
    if (s > 0 && Reservoir::priority(0, squares[s].x, squares[s].y) > share * kSquares / count(squares)) continue;
    for_each_pixel(squares[s], [&](int x, int y) {
      around.squares.push_back({x, y, state(owners[s], x, y) == 2 ? 1 : 0, 1});
    });
  }
  return around;
}

}  // namespace

ExternalScan::ExternalScan(const Context& context, const PixelSource& image, Labels* labels, const Needs& needs) {
  const Communicator& comm = context.comm;
  // Never the user's tiles: those would round the sums otherwise, and a tree's splits hang on their last digits.
  const TileGrid grid(image.extent().width, image.extent().height, Execution().tile_size);
  const Partition tiles = tiles_to_read(comm, grid, image);
  if (labels != nullptr) labels->lay({context, tiles});
  const Pass pass("train", count(tiles.own()));
  // Every rank holds the samples, so those of hundreds of bands are smaller.
  const double scale = std::max(needs.share, 0.1) * std::clamp(128.0 / image.bands(), 0.5, 1.0);
  const int summed_bands = needs.moments ? image.bands() : 0;
  LabelCensus census(image.bands(), summed_bands,
                     needs.samples ? static_cast<int>(scale * tuning::kClassSamples) : 0,
                     labels != nullptr ? labels->path() : "");
  Reservoir pixels(static_cast<int>(scale * tuning::kImageSamples), image.bands());
  BlockSampler blocks(static_cast<int>(scale * tuning::kSampledBlocks));
  ExactSums sums(packed_size(summed_bands));
  std::int64_t gaps = 0;
  std::mutex mutex;

  const auto add_tile = [&](int /*index*/, const Patch& padded) {
    pass.advance();
    const Patch tile = padded.cropped(padded.window.grown(-1));
    std::vector<double> packed(sums.size());
    const std::int64_t own_gaps = std::ranges::max(tile.gaps());
    if (needs.moments && own_gaps == 0) {
      add_patch(packed, tile);
    } else {
      packed[0] = tile.valid_pixels();
    }
    offer_pixels(pixels, tile);
    if (labels != nullptr && labels->may_cover(tile.window)) {
      std::vector<int> codes = labels->read(padded.window, padded.valid);
      census.add(tile.window, padded, codes);
      std::vector<std::uint8_t> labelled;
      for_each_pixel(tile.window, [&](int x, int y) {
        labelled.push_back(codes[padded.window.index(x, y)] != kUnlabelled ? 1 : 0);
      });
      blocks.offer(tile.window, labelled);
    }
    const std::lock_guard lock(mutex);
    sums.add(0, packed);
    gaps += own_gaps;
  };
  comm.agree([&] { read_tiles(image, grid, tiles.own(), 1, add_tile); });

  comm.sum(sums);
  if (sums[0] == 0) throw Error(Status::bad_input, image.explain_emptiness());
  if (comm.total(gaps) == 0 && needs.moments) moments = Moments::unpack(sums.values(), Vector::Zero(image.bands()));
  spectra = as_columns(pixels.gather(comm), image.bands());
  if (labels == nullptr) return;

  classes = census.gather(comm);
  if (classes.codes.empty()) throw Error(Status::bad_input, labels->explain_absence(image.name()));
  if (!needs.samples) return;
  const std::vector<Window> chosen = blocks.choose(comm);
  const Patch labelling = gather_blocks(
      comm, chosen, 1, [&](const Window& block) { return tiles.holds(block); },
      [&](const Window& block) { return read_labelling(image, *labels, block); });
  surroundings = sample_surroundings(chosen, labelling, scale);
}

}  // namespace potters
