#include "products/delivery/patch_graph.hpp"

#include <gtest/gtest.h>

#include "base/core/random.hpp"

namespace potters {

TEST(PatchGraph, AWindowDecidesOnlyWhatTheWholeMapWould) {
  constexpr int kClasses = 4;
  const Window whole{0, 0, 120, 120};
  const Window land = whole.grown(-1);
  Random random(5, Purpose::sample);
  std::vector<int> mapped;
  std::vector<std::array<float, kClasses>> probabilities(whole.area());
  for_each_pixel(whole, [&](int x, int y) {
    mapped.push_back(land.contains(x, y) ? random.below(kClasses) : PatchGraph::kNoData);
  });
  for (auto& pixel : probabilities)
    std::ranges::generate(pixel, [&] { return static_cast<float>(random.uniform()); });
  const auto merged = [&](const Window& window) {
    std::vector<int> part(window.area());
    copy_overlap(mapped.data(), whole, part.data(), window);
    PatchGraph graph(window, part, kClasses, 12);
    for_each_pixel(window, [&](int x, int y) {
      if (graph.is_small(window.index(x, y)))
        graph.add_probabilities(window.index(x, y), probabilities[whole.index(x, y)]);
    });
    graph.merge();
    return graph;
  };

  PatchGraph all = merged(whole);
  for (const Window& window : {Window{20, 30, 80, 70}, {0, 0, 60, 90}, {50, 10, 70, 100}}) {
    PatchGraph some = merged(window);
    int decided = 0;
    for_each_pixel(window, [&](int x, int y) {
      const int k = some.class_at(window.index(x, y));
      if (k == PatchGraph::kUndecided) return;
      ++decided;
      ASSERT_EQ(k, all.class_at(whole.index(x, y)));
    });
    EXPECT_GT(decided, window.area() / 3);
    EXPECT_LT(decided, window.area());
  }
}

}  // namespace potters
