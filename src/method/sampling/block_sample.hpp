#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "base/grid/patch.hpp"
#include "base/numerics/linear_algebra.hpp"
#include "base/parallel/reservoir.hpp"

namespace potters {

/// Draws a bounded sample of square blocks from an image, for the decisions that need a pixel's surroundings but
/// not the whole image. The blocks lie on a grid of their own, so the sample depends on neither the tiles nor the
/// seed.
class BlockSampler {
 public:
  static constexpr int kEdge = 32;
  /// Rows of nodata between the blocks of a sample: more than any neighbourhood reaches.
  static constexpr int kGap = 4;

  explicit BlockSampler(int blocks) : reservoir_(blocks, 0) {}

  /// Offers the blocks in which `eligible`, a row-major mask of the window, is set somewhere. From any thread.
  /// The window counts in units of `step` pixels, which divides kEdge.
  void offer(const Window& window, std::span<const std::uint8_t> eligible, int step = 1);

  /// The same in two steps: finding the blocks, and offering them.
  static std::vector<Window> occupied_blocks(const Window& window, std::span<const std::uint8_t> eligible,
                                             int step = 1);
  void offer(const std::vector<Window>& blocks);

  /// The chosen blocks, in the order of their rows and columns. Collective.
  [[nodiscard]] std::vector<Window> choose(const Communicator& comm) const;

 private:
  Reservoir reservoir_;
};

/// Where a sample of blocks of that edge holds the one of that number.
inline Window block_slot(int block, int edge = BlockSampler::kEdge) {
  return {0, block * (edge + BlockSampler::kGap), edge, edge};
}

/// The top left `edge` × `edge` pixels of the blocks, stacked in one column, on every rank. Each is read by the
/// one rank for which it `is_mine`. Collective.
Patch gather_blocks(const Communicator& comm, const std::vector<Window>& blocks, int bands,
                    const std::function<bool(const Window&)>& is_mine,
                    const std::function<Patch(const Window&)>& read, int edge = BlockSampler::kEdge);

/// At most `most` valid pixels, spread evenly over a patch, as columns.
Matrix sample_pixels(const Patch& patch, int most);

}  // namespace potters
