#include "products/maps/class_examples.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"

namespace potters {

namespace {

constexpr int kExamples = 4;
/// Of each class; some will not be borne out, or lie too near another.
constexpr int kKeptCuts = 6;
/// The evidence is judged in squares of this edge, by every fourth pixel. A cut around the middle of one then lies
/// within the margin that its tile's rank holds.
constexpr int kSquare = 16;
constexpr int kLookEvery = 4;
constexpr int kCutValues = 3 * ImageCut::kEdge * ImageCut::kEdge;
/// A float holds whole numbers only up to 2^24, so a coordinate takes two.
constexpr int kCoordinateBase = 4096;

/// For each class, the pixels of each square of a window at which it has led.
using Leads = std::map<int, std::map<std::pair<int, int>, int>>;

std::vector<Reservoir::Entry> best_squares(const std::map<std::pair<int, int>, int>& leads, const Window& window,
                                           float threshold) {
  constexpr int kLooks = kSquare * kSquare / (kLookEvery * kLookEvery);
  std::vector<Reservoir::Entry> best;
  for (const auto& [square, looks] : leads) {
    const int x = square.first * kSquare + kSquare / 2;
    const int y = square.second * kSquare + kSquare / 2;
    const float priority = (static_cast<float>(kLooks - looks) + Reservoir::priority(0, x, y)) / kLooks;
    if (priority <= threshold && !window.intersection({x, y, 1, 1}).empty()) best.push_back({priority, x, y});
  }
  std::ranges::sort(best, {}, [](const Reservoir::Entry& own) { return std::tuple(own.priority, own.y, own.x); });
  best.resize(std::min(count(best), kKeptCuts));
  return best;
}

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

std::vector<float> ImageCut::colours_around(const PixelSource& image, int x, int y,
                                            const std::array<int, 3>& shown) {
  const Window window = Window{x, y, 1, 1}.grown(kRadius);
  const Patch read = image.read(window.intersection(image.extent()));
  std::vector<float> colours(kCutValues, NAN);
  for_each_pixel(read.window, [&](int i, int j) {
    const std::int64_t p = read.window.index(i, j);
    for (int c = 0; c < count(shown) && read.valid[p] != 0; ++c)
      colours[c * window.area() + window.index(i, j)] = read.band(shown[c])[p];
  });
  return colours;
}

Picture ImageCut::picture(std::span<const float> colours, const Stretch& stretch) {
  Patch patch({0, 0, kEdge, kEdge}, 3);
  std::ranges::fill(patch.valid, 1);
  for (int i = 0; i < kCutValues; ++i) {
    const auto [band, p] = std::div(i, kEdge * kEdge);
    patch.band(band)[p] = std::isnan(colours[i]) ? 0 : colours[i];
    if (std::isnan(colours[i])) patch.valid[p] = 0;
  }
  return colour_picture(patch, stretch);
}

void ImageCut::pack(std::vector<float>& floats) const {
  for (const int number : {example.mapped, example.is_cut, example.x / kCoordinateBase, example.x % kCoordinateBase,
                           example.y / kCoordinateBase, example.y % kCoordinateBase})
    floats.push_back(static_cast<float>(number));
  floats.push_back(priority);
  floats.insert(floats.end(), colours.begin(), colours.end());
}

std::vector<ImageCut> ImageCut::unpack(std::span<const float> floats) {
  constexpr int kHead = 7;
  std::vector<ImageCut> cuts;
  for (; std::ssize(floats) >= kHead + kCutValues; floats = floats.subspan(kHead + kCutValues)) {
    const auto whole = [&](int i) { return static_cast<int>(floats[i]); };
    cuts.push_back(
        {{whole(0), whole(2) * kCoordinateBase + whole(3), whole(4) * kCoordinateBase + whole(5), whole(1)},
         floats[kHead - 1],
         {floats.begin() + kHead, floats.begin() + kHead + kCutValues}});
  }
  return cuts;
}

ImageCutter::ImageCutter(int first_class, const std::array<int, 3>& shown)
    : first_class_(first_class), shown_(shown) {
  for (int k = 0; k < kMaxClasses; ++k) best_.emplace_back(kKeptCuts, 0);
}

void ImageCutter::add_sink(Pipeline& pipeline, const PixelSource& image, Plane<std::uint8_t> valid,
                           Plane<float> evidence, std::vector<float>& floats) {
  if (!evidence || evidence.bands() <= first_class_) return;
  Step& sink = pipeline.add("image cuts");
  auto& leads = sink.keeps<Leads>();
  auto& window = sink.keeps<Window>();
  sink.on_window = [&](const Window& own) {
    window = own;
    leads.clear();
  };
  sink.on_strip = [this, &leads, nats = sink.reads(evidence), has_data = sink.reads(valid)](const Window& strip) {
    for (int y = divide_up(strip.y, kLookEvery) * kLookEvery; y < strip.bottom(); y += kLookEvery) {
      for (int k = first_class_; k < nats.bands(); ++k) {
        const float* own = nats.row(strip, y).band(k);
        for (int x = divide_up(strip.x, kLookEvery) * kLookEvery; x < strip.right(); x += kLookEvery) {
          if (own[x - strip.x] >= 0 && has_data.row(strip, y).values[x - strip.x] != 0)
            ++leads[k][{x / kSquare, y / kSquare}];
        }
      }
    }
  };
  sink.on_done = [&, this] {
    for (const auto& [k, squares] : leads) {
      const std::vector<Reservoir::Entry> best = best_squares(squares, window, best_[k].threshold());
      for (const Reservoir::Entry& own : best)
        ImageCut{{k, own.x, own.y}, own.priority, ImageCut::colours_around(image, own.x, own.y, shown_)}.pack(
            floats);
      best_[k].offer(best);
    }
  };
}

void add_cut_check(Pipeline& pipeline, Plane<float> classes, std::vector<ImageCut>& cuts) {
  Step& sink = pipeline.add("check of the cuts");
  sink.on_strip = [&cuts, mapped = sink.reads(classes)](const Window& strip) {
    for (ImageCut& cut : cuts) {
      const auto [k, x, y, is_cut] = cut.example;
      if (y >= strip.y && y < strip.bottom())
        cut.example.is_cut = mapped(strip).values[strip.index(x, y)] == static_cast<float>(k) ? 1 : 0;
    }
  };
}

std::vector<ClassExample> choose_cuts(const Communicator& comm, const std::vector<ImageCut>& mine,
                                      const Legend& legend) {
  struct Entrant {
    ClassExample example;
    float priority = 0;
  };
  const auto best_of = [](std::vector<Entrant> entrants) {
    std::ranges::sort(entrants, {}, [](const Entrant& own) {
      return std::tuple(own.priority, own.example.y, own.example.x, own.example.mapped);
    });
    std::map<int, int> taken;
    std::vector<Entrant> best;
    for (const Entrant& own : entrants) {
      if (++taken[own.example.mapped] <= kKeptCuts) best.push_back(own);
    }
    return best;
  };
  std::vector<Entrant> entrants;
  for (const ImageCut& cut : mine) entrants.push_back({cut.example, cut.priority});
  std::vector<ClassExample> chosen;
  for (const Entrant& entrant : best_of(comm.merge_all(best_of(entrants), best_of))) {
    const ClassExample& own = entrant.example;
    const auto is_near = [&](const ClassExample& other) {
      return other.mapped == own.mapped && std::hypot(other.x - own.x, other.y - own.y) < ImageCut::kRadius;
    };
    if (own.is_cut != 0 && legend[own.mapped].is_new && std::ranges::none_of(chosen, is_near) &&
        std::ranges::count(chosen, own.mapped, &ClassExample::mapped) < kExamples)
      chosen.push_back(own);
  }
  return chosen;
}

std::vector<ClassExample> choose_examples(const Picture& classes, int stride, const std::vector<int>& wanted) {
  constexpr int kCandidates = 500;
  std::vector<ClassExample> chosen;
  for (const int k : wanted) {
    std::vector<int> pixels;
    for (int p = 0; p < count(classes.planes); ++p) {
      if (classes.planes[p] == k) pixels.push_back(p);
    }
    struct Choice {
      ClassExample example;
      double purity = 0;
      double clearance = 1e9;  ///< From the nearest that is chosen, in pixels.
    };
    std::vector<Choice> choices;
    const int number = std::min(kCandidates, count(pixels));
    for (std::int64_t i = 0; i < number; ++i) {
      const auto [y, x] = std::div(pixels[i * count(pixels) / number], classes.width);
      const Window shown = Window{x * stride, y * stride, 1, 1}.grown(ImageCut::kRadius);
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
      std::erase_if(choices, [](const Choice& c) { return c.clearance < ImageCut::kRadius; });
    }
  }
  return chosen;
}

}  // namespace potters
