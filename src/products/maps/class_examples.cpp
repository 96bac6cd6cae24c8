#include "products/maps/class_examples.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"

namespace potters {

namespace {

constexpr int kExamples = 4;
constexpr int kExampleRadius = 24;

/// The share of the pixels around one that have its class.
double purity_at(const Picture& classes, int x, int y) {
  const Window whole{0, 0, classes.width, classes.height};
  const Window around = Window{x, y, 1, 1}.grown(3);
  int alike = 0;
  for_each_pixel(around.intersection(whole), [&](int i, int j) {
    alike += classes.planes[whole.index(i, j)] == classes.planes[whole.index(x, y)] ? 1 : 0;
  });
  return ratio(alike, around.area());
}

}  // namespace

std::vector<ClassExample> choose_examples(const Picture& classes, int stride, const Legend& legend) {
  constexpr int kCandidates = 500;
  std::vector<std::vector<int>> pixels(legend.size());
  for (int p = 0; p < count(classes.planes); ++p) {
    if (const int k = classes.planes[p]; k < count(legend) && legend[k].is_new) pixels[k].push_back(p);
  }
  std::vector<ClassExample> chosen;
  for (int k = 0; k < count(legend); ++k) {
    struct Choice {
      ClassExample example;
      double purity = 0;
      double clearance = 1e9;  ///< From the nearest that is chosen, in pixels.
    };
    std::vector<Choice> choices;
    const int number = std::min(kCandidates, count(pixels[k]));
    for (std::int64_t i = 0; i < number; ++i) {
      const auto [y, x] = std::div(pixels[k][i * count(pixels[k]) / number], classes.width);
      const Window shown = Window{x * stride, y * stride, 1, 1}.grown(kExampleRadius);
      const double inside =
          ratio(shown.intersection({0, 0, classes.width * stride, classes.height * stride}).area(), shown.area());
      choices.push_back({{k, x * stride, y * stride}, inside * purity_at(classes, x, y)});
    }
    for (int n = 0; n < kExamples && !choices.empty(); ++n) {
      const ClassExample best = std::ranges::max(choices, {}, [](const Choice& c) {
                                  return c.purity * c.purity * std::sqrt(c.clearance);
                                }).example;
      chosen.push_back(best);
      for (Choice& c : choices)
        c.clearance = std::min(c.clearance, std::hypot(c.example.x - best.x, c.example.y - best.y));
      std::erase_if(choices, [](const Choice& c) { return c.clearance < kExampleRadius; });
    }
  }
  return chosen;
}

Picture example_picture(const PixelSource& image, const ClassExample& example, const std::array<int, 3>& shown,
                        const Stretch& stretch) {
  const Window window = Window{example.x, example.y, 1, 1}.grown(kExampleRadius);
  const Patch read = image.read(window.intersection(image.extent()));
  Patch colours(window, count(shown));
  for_each_pixel(read.window, [&](int x, int y) {
    const std::int64_t from = read.window.index(x, y);
    const std::int64_t to = window.index(x, y);
    const auto is_gap = [&](int b) { return std::isnan(read.band(b)[from]); };
    if (read.valid[from] == 0 || std::ranges::any_of(shown, is_gap)) return;
    colours.valid[to] = 1;
    for (int i = 0; i < count(shown); ++i) colours.band(i)[to] = read.band(shown[i])[from];
  });
  return colour_picture(colours, stretch);
}

}  // namespace potters
