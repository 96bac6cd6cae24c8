#include "products/suggestions/suggestions.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <mutex>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/numerics/linear_algebra.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/reservoir.hpp"
#include "base/parallel/threads.hpp"
#include "geo/labels/sample_record.hpp"
#include "geo/legend/label_meaning.hpp"
#include "method/records/tuning.hpp"
#include "products/maps/map_writer.hpp"

namespace potters {
namespace {

/// Even a sure pixel is only as right as the labels that taught its class.
double need_of(const Candidate& candidate) { return 1 - (1 - tuning::kWrongLabels) * candidate.confidence; }

constexpr int kPurityRadius = 2;
enum SampleValue { kMapped, kSecond, kConfidence, kNovelty, kPurity, kSampleValues };

/// Whether each pixel of a window lies within reach; empty if none does.
std::vector<std::uint8_t> reached_pixels(const Reach& reach, const Window& window) {
  std::vector<std::uint8_t> reached(reach.within.empty() ? window.area() : 0, 1);
  for (const Area& area : reach.within) {
    if (!area.may_cover(window)) continue;
    Patch inside(window, 0);
    std::ranges::fill(inside.valid, 1);
    area.mask(inside);
    reached.resize(window.area());
    std::ranges::transform(reached, inside.valid, reached.begin(), std::bit_or{});
  }
  return reached;
}

/// Of each class: its pixels, and the sum of their confidence.
Matrix class_areas(const std::vector<Candidate>& sample, int classes) {
  Matrix areas = Matrix::Zero(classes, 2);
  for (const Candidate& c : sample) areas.row(c.mapped) += c.pixels * Eigen::RowVector2d(1, c.confidence);
  return areas;
}

/// Land of one kind, as the map sees it, and how many labels it has.
struct Stratum {
  std::string reason;
  std::vector<const Candidate*> members;
  double need = 0;
  double labels = 0;
};

std::map<std::pair<int, int>, Stratum> stratify(const std::vector<Candidate>& sample, const Legend& legend) {
  constexpr float kNovel = 0.5;
  constexpr int kNew = -1;
  constexpr int kUnlike = -2;
  std::map<std::pair<int, int>, Stratum> strata;
  double all_pixels = 0;
  for (const Candidate& c : sample) all_pixels += c.pixels;
  for (const Candidate& c : sample) {
    const int rival = legend[c.mapped].is_new ? kNew : c.novelty > kNovel ? kUnlike : c.second;
    Stratum& stratum = strata[{c.mapped, rival}];
    if (stratum.reason.empty()) {
      stratum.reason = rival == kNew      ? "a new class, which needs a name"
                       : rival == kUnlike ? "unlike any labelled land"
                                          : "could be " + legend[rival].label();
    }
    // A new class gets a point early, however small it is.
    if (rival == kNew && stratum.members.empty() && !c.labelled) stratum.need += 0.05;
    stratum.labels += c.labelled ? 1 : 0;
    stratum.need += c.pixels / all_pixels * (rival == kUnlike ? 1 : need_of(c));
    if (!c.labelled) stratum.members.push_back(&c);
  }
  return strata;
}

/// In proportion to the classes' areas, but with a few of each at least.
std::vector<Candidate> draw_by_class(const std::vector<Candidate>& sample, int classes, int number) {
  std::vector<std::vector<Candidate>> strata(classes);
  for (const Candidate& c : sample) strata[c.mapped].push_back(c);
  const Vector areas = class_areas(sample, classes).col(0);
  const int least = std::clamp(number / (4 * classes), 2, 50);
  std::vector<int> sizes(classes);
  std::vector<Candidate> chosen;
  while (count(chosen) < number) {
    Vector claims(classes);
    for (int k = 0; k < classes; ++k)
      claims[k] = sizes[k] == count(strata[k]) ? 0
                  : sizes[k] < least           ? areas.sum() * (least - sizes[k]) + areas[k]
                                               : areas[k] / (2 * sizes[k] + 1);
    int k = 0;
    if (claims.maxCoeff(&k) == 0) break;
    chosen.push_back(strata[k][sizes[k]++]);
  }
  for (Candidate& c : chosen) {
    c.reason = fmt::format("{} within its mapped class", kDrawnAtRandom);
    c.weight = c.stratum_pixels / sizes[c.mapped];
  }
  return chosen;
}

}  // namespace

std::vector<Candidate> sample_map(const Communicator& comm, const RunFolder& run, int of_class, std::uint64_t seed,
                                  bool by_change, const Reach& reach) {
  const Legend& legend = run.legend();
  const int classes = count(legend) * (by_change ? 2 : 1);
  std::deque<Reservoir> samples;  // And last the labelled pixels.
  for (int k = 0; k <= classes; ++k) samples.emplace_back(of_class, kSampleValues);
  std::vector<std::int64_t> pixels(classes + 1);
  std::mutex mutex;
  comm.agree([&] {
    const std::vector<Raster> rasters = run.open_all({"classes", "second", "confidence"});
    const std::array optional{run.find("novelty"), run.find("labelled")};
    const std::optional<Raster> prior = by_change ? run.find(fs::path(kPriorClassesFile).stem()) : std::nullopt;
    if (by_change && !prior) throw bad_input("--by-change: {} was not made with --prior", run.classes().path());
    std::map<std::pair<float, int>, bool> changes;
    for (const LandClass& entry : prior ? prior->legend() : Legend()) {
      for (int k = 0; k < count(legend); ++k) changes[{entry.code, k}] = !stays(entry, legend[k]);
    }
    const std::vector<TileId>& mine = run.tiles().own();
    const Pass pass("sample", count(mine));
    parallel_for(count(mine), [&](int t) {
      pass.advance();
      const Window window = run.tiles().grid().window(mine[t]);
      const std::vector<std::uint8_t> reached = reached_pixels(reach, window);
      if (reached.empty()) return;
      const Window around = window.grown(kPurityRadius);
      const std::vector<int> mapped = run.places(rasters[0].read(around));
      const std::vector<int> seconds = run.places(rasters[1].read(window));
      const Patch confidence = rasters[2].read(window);
      const Patch novelty = optional[0] ? optional[0]->read(window) : Patch(window, 1);
      const Patch labelled = optional[1] ? optional[1]->read(window) : Patch(window, 1);
      const Patch before = prior ? prior->read(window) : Patch(window, 1);
      std::vector<float> thresholds;
      for (const Reservoir& sample : samples) thresholds.push_back(sample.threshold());
      std::vector<std::vector<Reservoir::Entry>> offers(classes + 1);
      std::vector<std::int64_t> tally(classes + 1);
      for_each_pixel(window, [&](int x, int y) {
        const std::int64_t p = window.index(x, y);
        const int k = mapped[around.index(x, y)];
        if (k < 0 || reached[p] == 0 || std::ranges::count(reach.avoided, k) > 0) return;
        const bool changed = before.valid[p] != 0 && changes.at({before.values[p], k});
        const int stratum = labelled.valid[p] != 0 ? classes : changed ? k + count(legend) : k;
        ++tally[stratum];
        const float priority = Reservoir::priority(seed + 1, x, y);
        if (priority > thresholds[stratum]) return;
        std::array<float, 2> near{};
        for_each_pixel(Window{x, y, 1, 1}.grown(kPurityRadius), [&](int i, int j) {
          const int other = mapped[around.index(i, j)];
          near[other == k ? 0 : 1] += other < 0 ? 0 : 1;
        });
        offers[stratum].push_back({priority,
                                   x,
                                   y,
                                   {static_cast<float>(k), static_cast<float>(seconds[p] < 0 ? k : seconds[p]),
                                    confidence.values[p], novelty.values[p], near[0] / (near[0] + near[1])}});
      });
      for (int k = 0; k <= classes; ++k) samples[k].offer(std::move(offers[k]));
      const std::lock_guard lock(mutex);
      std::ranges::transform(pixels, tally, pixels.begin(), std::plus{});
    });
  });
  comm.sum(pixels);

  std::vector<Candidate> candidates;
  for (int k = 0; k <= classes; ++k) {
    const std::vector<Reservoir::Entry> entries = samples[k].gather(comm);
    for (const auto& [priority, x, y, values] : entries) {
      candidates.push_back({x, y, static_cast<int>(values[kMapped]), static_cast<int>(values[kSecond]),
                            values[kConfidence], values[kNovelty], values[kPurity],
                            k == classes ? 0 : ratio(pixels[k], entries.size()), k == classes,
                            k >= count(legend) && k < classes, static_cast<double>(pixels[k])});
    }
  }
  return candidates;
}

std::vector<Candidate> choose_to_label(const std::vector<Candidate>& sample, const Legend& legend, int number) {
  auto strata = stratify(sample, legend);
  std::vector<double> clearances(sample.size(), 1e18);  // The squared distance to the nearest label.
  const auto keep_away_from = [&](const Candidate& label) {
    for (std::size_t i = 0; i < sample.size(); ++i)
      clearances[i] =
          std::min(clearances[i], std::pow(sample[i].x - label.x, 2) + std::pow(sample[i].y - label.y, 2));
  };
  for (const Candidate& c : sample) {
    if (c.labelled) keep_away_from(c);
  }

  std::vector<Candidate> chosen;
  while (count(chosen) < number) {
    std::erase_if(strata, [](const auto& entry) { return entry.second.members.empty(); });
    if (strata.empty()) break;
    // Labels go to the strata as seats go to parties.
    Stratum& stratum = std::ranges::max_element(strata, {}, [](const auto& entry) {
                         return entry.second.need / (2 * entry.second.labels + 1);
                       })->second;
    // The best of a few that were drawn at random: the best of all would lie in a corner of the map.
    const auto drawn =
        std::span(stratum.members).first(std::min<std::size_t>(stratum.members.size(), tuning::kDrawnPlaces));
    const auto best = std::ranges::max_element(drawn, {}, [&](const Candidate* c) {
      return std::pow(c->purity, tuning::kPurityPower) *
             std::pow(clearances[c - sample.data()], tuning::kClearancePower) * need_of(*c);
    });
    chosen.push_back(**best);
    chosen.back().reason = stratum.reason;
    keep_away_from(chosen.back());
    stratum.members.erase(stratum.members.begin() + (best - drawn.begin()));
    ++stratum.labels;
  }
  return chosen;
}

int size_for_margin(const std::vector<Candidate>& sample, int classes, double margin) {
  const Matrix areas = class_areas(sample, classes);
  // Confidence can flatter, so no class is taken to be better than nine in ten.
  const Eigen::ArrayXd accuracies = (areas.col(1).array() / areas.col(0).array().max(1)).max(0.5).min(0.9);
  const double deviation =
      ratio((areas.col(0).array() * (accuracies * (1 - accuracies)).sqrt()).sum(), areas.col(0).sum());
  return static_cast<int>(std::ceil(std::pow(1.96 * deviation / margin, 2)));
}

std::vector<Candidate> choose_to_assess(const std::vector<Candidate>& sample, int classes, int number) {
  std::array<std::vector<Candidate>, 2> parts;
  std::vector<Candidate> labelled;
  for (const Candidate& c : sample) (c.labelled ? labelled : parts[c.changed ? 1 : 0]).push_back(c);
  // Labelled land that is due less than two points is taken as it was labelled.
  const double land = labelled.empty() ? 0 : labelled.front().stratum_pixels;
  const auto due = static_cast<int>(number * land / (land + class_areas(sample, classes).col(0).sum()));
  labelled.resize(due < 2 ? 0 : std::min(due, count(labelled)));
  for (Candidate& c : labelled) {
    c.reason = fmt::format("{} {}", kDrawnAtRandom, kOnLabelledLand);
    c.weight = land / count(labelled);
  }

  std::vector<Candidate> chosen = draw_by_class(parts[1], classes, (number - count(labelled)) / 2);
  for (Candidate& c : chosen) c.reason += ", where that has changed";
  chosen.insert(chosen.end(), labelled.begin(), labelled.end());
  std::ranges::copy(draw_by_class(parts[0], classes, number - count(chosen)), std::back_inserter(chosen));
  return chosen;
}

}  // namespace potters
