#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <unordered_map>

#include "geo/pixel_source.hpp"
#include "grid/partition.hpp"
#include "parallel/communicator.hpp"
#include "sampling/patch_store.hpp"

namespace potters {

/// A first pass over an image, which finds its valid pixels, partitions them and draws a sample.
class Survey {
 public:
  /// Enough that a class with 0.5% of the image is in a few of them, but fewer for many bands, since every rank
  /// holds them all.
  static constexpr int sample_blocks(int bands) { return std::clamp(12 * 1024 / bands, 256, 1024); }

  /// Collective. Each rank keeps up to `keep_bytes` of what it reads, so that most tiles are decoded only once.
  Survey(const Communicator& comm, const PixelSource& source, const Partition& candidates, std::uint64_t seed,
         std::int64_t keep_bytes);

  /// The tiles that hold a valid pixel, balanced by their cost in a sweep.
  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] std::int64_t valid_pixels() const { return valid_pixels_; }
  /// Blocks of the image, the same on every rank; see BlockSampler.
  [[nodiscard]] const Patch& sample() const { return sample_; }

  /// Calls `visit(index, patch)` for each of this rank's tiles, on its threads, and frees what was kept as it goes.
  /// Collective. Returns a checksum of the whole image that does not depend on the partition.
  std::uint64_t deliver(const std::function<void(int, const Patch&)>& visit);

 private:
  [[nodiscard]] Patch read_block(const Window& block) const;

  Communicator comm_;
  const PixelSource& source_;
  Partition partition_;
  std::int64_t valid_pixels_ = 0;
  Patch sample_;
  PatchStore kept_;
  std::unordered_map<TileId, int> slots_;  ///< Of the tiles that are kept.
};

}  // namespace potters
