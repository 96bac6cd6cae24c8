#pragma once

#include <array>
#include <cstddef>

#include "core/numbers.hpp"
#include "kernel/tile.hpp"
#include "kernel/workspace.hpp"

namespace potters {

/// Fetches the next batch's pixels from memory, a little at a time, while the kernel computes on this one.
///
/// A batch reads its rows in a burst and then computes for long, which defeats the processor's own prefetching.
class Prefetcher {
 public:
  /// Fetches nothing.
  Prefetcher() = default;
  /// For the batch that follows `last` when every cell is taken, in `steps` equal steps.
  Prefetcher(const Tile& tile, const Tile::Cell& last, int steps) {
    const std::ptrdiff_t cell_shares = std::ptrdiff_t{tile.classes()} * (kCellPixels + 1);
    const std::ptrdiff_t into_row = (last.x / kCellColumns + 1) * tile.classes() * kCellPixels;
    // A row of cells reads every class of its rows, so the next unread row is a whole row ahead.
    const std::ptrdiff_t ahead = into_row + tile.classes() * tile.class_stride();
    for (int colour = 0; colour < kColours; ++colour) {
      shares_[colour] = reinterpret_cast<const char*>(tile.shares(colour % 2, last.y + colour / 2) + ahead);
    }
    features_ =
        reinterpret_cast<const char*>(tile.features(last) + std::ptrdiff_t{tile.dimensions()} * kCellPixels);
    share_step_ = step_bytes(kBatchCells * cell_shares * sizeof(Share), steps);
    feature_step_ = step_bytes(kBatchPixels * tile.dimensions() * sizeof(float), steps);
  }

  void step() {
    // Through copies, which stay in registers.
    const std::ptrdiff_t share_end = share_done_ + share_step_;
    for (std::ptrdiff_t at = share_done_; at < share_end; at += kLineBytes) {
      for (const char* plane : shares_) fetch(plane + at);
    }
    share_done_ = share_end;
    const char* feature_end = features_ + feature_step_;
    for (const char* at = features_; at < feature_end; at += kLineBytes) fetch(at);
    features_ = feature_end;
  }

 private:
  static constexpr int kLineBytes = 64;
  static std::ptrdiff_t step_bytes(std::size_t bytes, int steps) {
    return divide_up<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(bytes) / kLineBytes, steps) * kLineBytes;
  }
  /// Into the second-level cache. A prefetch past the tile's end is harmless.
  static void fetch(const char* line) { __builtin_prefetch(line, 0, 2); }

  std::array<const char*, kColours> shares_{};
  const char* features_ = nullptr;
  std::ptrdiff_t share_done_ = 0;
  std::ptrdiff_t share_step_ = 0;
  std::ptrdiff_t feature_step_ = 0;
};

}  // namespace potters
