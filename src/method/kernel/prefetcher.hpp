#pragma once

#include <array>
#include <cstddef>

#include "method/kernel/tile.hpp"
#include "method/kernel/workspace.hpp"

namespace potters {

/// Fetches the next batch's pixels from memory, at an even pace, while the kernel computes on this one.
///
/// A batch reads its rows in a burst and then computes for long, which defeats the processor's own prefetching.
class Prefetcher {
 public:
  /// About how long each stage takes for one Gaussian and one batch, in the units of `advance`.
  static constexpr int kLogitTime = 4;
  static constexpr int kExponentialTime = 4;
  static constexpr int kStatisticsTime = 6;

  /// Fetches nothing.
  Prefetcher() = default;
  /// For the batch that follows `last` when every cell is taken, over so much time.
  Prefetcher(const Tile& tile, const Tile::Cell& last, int time)
      : features_(tile.cell_inputs<char>(last.index + 1)),
        share_pace_{(kBatchPixels + kBatchCells) * tile.classes() * std::ptrdiff_t{sizeof(Share)} / time + 1},
        feature_pace_{kBatchPixels * tile.contents().input_bytes() / time + 1} {
    // A cell reads every class of its rows, so what is still unread lies a whole row ahead.
    const std::ptrdiff_t ahead = (last.x / kCellColumns * kCellPixels + tile.class_stride()) * tile.classes();
    for (int colour = 0; colour < kColours; ++colour) {
      shares_[colour] = reinterpret_cast<const char*>(tile.shares(colour % 2, last.y + colour / 2) + ahead);
    }
  }

  void advance(int time) {
    share_pace_.advance(time, [&](std::ptrdiff_t at) {
      for (const char* plane : shares_) fetch(plane + at);
    });
    feature_pace_.advance(time, [&](std::ptrdiff_t at) { fetch(features_ + at); });
  }

  /// Into the second-level cache. A prefetch past the tile's end is harmless.
  // GCC drops a call that only prefetches, unless it is inlined first.
  [[gnu::always_inline]] static void fetch(const void* line) { __builtin_prefetch(line, 0, 2); }

 private:
  struct Pace {
    std::ptrdiff_t bytes_in_unit = 0;
    std::ptrdiff_t due = 0;
    std::ptrdiff_t done = 0;

    template <typename Fetch>
    void advance(int time, Fetch&& fetch_at) {
      constexpr int kLineBytes = 64;
      std::ptrdiff_t at = done;
      for (const std::ptrdiff_t end = due += time * bytes_in_unit; at < end; at += kLineBytes) fetch_at(at);
      done = at;
    }
  };

  std::array<const char*, kColours> shares_{};
  const char* features_ = nullptr;
  Pace share_pace_;
  Pace feature_pace_;
};

}  // namespace potters
