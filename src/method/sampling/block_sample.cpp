#include "method/sampling/block_sample.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/parallel/threads.hpp"

namespace potters {

std::vector<Window> BlockSampler::occupied_blocks(const Window& window, std::span<const std::uint8_t> eligible,
                                                  int step) {
  const int edge = kEdge / step;
  std::vector<Window> blocks;
  for (int y = window.y / edge * edge; y < window.bottom(); y += edge) {
    for (int x = window.x / edge * edge; x < window.right(); x += edge) {
      const Window part = window.intersection({x, y, edge, edge});
      bool any = false;
      for (int row = part.y; row < part.bottom() && !any; ++row)
        any = std::ranges::max(eligible.subspan(window.index(part.x, row), part.width)) != 0;
      if (any) blocks.push_back({x * step, y * step, kEdge, kEdge});
    }
  }
  return blocks;
}

void BlockSampler::offer(const Window& window, std::span<const std::uint8_t> eligible, int step) {
  offer(occupied_blocks(window, eligible, step));
}

void BlockSampler::offer(const std::vector<Window>& blocks) {
  const float threshold = reservoir_.threshold();
  std::vector<Reservoir::Entry> entries;
  for (const Window& block : blocks) {
    const float priority = Reservoir::priority(0, block.x, block.y);
    if (priority <= threshold) entries.push_back({priority, block.x, block.y, {}});
  }
  reservoir_.offer(std::move(entries));
}

std::vector<Window> BlockSampler::choose(const Communicator& comm) const {
  std::vector<Window> blocks;
  for (const Reservoir::Entry& entry : reservoir_.gather(comm)) blocks.push_back({entry.x, entry.y, kEdge, kEdge});
  std::ranges::sort(blocks, {}, [](const Window& block) { return std::pair(block.y, block.x); });
  return blocks;
}

Patch gather_blocks(const Communicator& comm, const std::vector<Window>& blocks, int bands,
                    const std::function<bool(const Window&)>& is_mine,
                    const std::function<Patch(const Window&)>& read, int edge) {
  std::vector<int> mine;
  for (int b = 0; b < count(blocks); ++b) {
    if (is_mine(blocks[b])) mine.push_back(b);
  }
  Patch sample({0, 0, edge, block_slot(count(blocks), edge).y}, bands);
  comm.agree([&] {
    // Runs of blocks go to one thread, whose open file has their surroundings decoded already.
    constexpr int kRun = 16;
    parallel_for(divide_up(count(mine), kRun), [&](int run) {
      for (int i = run * kRun; i < std::min(count(mine), (run + 1) * kRun); ++i) {
        Patch patch = read({blocks[mine[i]].x, blocks[mine[i]].y, edge, edge});
        // What a pixel that is not valid holds would depend on whether its tile was kept.
        for (int b = 0; b < bands; ++b) {
          std::ranges::transform(patch.band(b), patch.valid, patch.band(b).begin(),
                                 [](float value, std::uint8_t valid) { return valid != 0 ? value : 0; });
        }
        patch.window = block_slot(mine[i], edge);
        sample.paste(patch);
      }
    });
  });
  comm.overlay(std::as_writable_bytes(std::span(sample.values)));
  comm.overlay(std::as_writable_bytes(std::span(sample.valid)));
  return sample;
}

Matrix sample_pixels(const Patch& patch, int most) {
  std::vector<int> valid;
  for (int p = 0; p < patch.pixels(); ++p) {
    if (patch.valid[p] != 0) valid.push_back(p);
  }
  Matrix pixels(patch.bands, std::min(most, count(valid)));
  Random random(0, Purpose::sample);
  for (int i = 0; i < pixels.cols(); ++i) {
    // One from each equal stretch; a fixed stride could fall into step with the rows.
    const auto first = static_cast<int>(std::int64_t{i} * count(valid) / pixels.cols());
    const auto last = static_cast<int>(std::int64_t{i + 1} * count(valid) / pixels.cols());
    const int pixel = valid[first + random.below(last - first)];
    for (int b = 0; b < patch.bands; ++b) pixels(b, i) = patch.band(b)[pixel];
  }
  return pixels;
}

}  // namespace potters
