#include "method/guidance/point_set.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "base/parallel/threads.hpp"
#include "method/guidance/column_sharing.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

constexpr int kPlaceInputs = 4;

/// From -100 at one edge of the image to 100 at the other.
double position_of(int pixel, int pixels) { return 200 * ratio(pixel, pixels) - 100; }

/// Across, down and along both diagonals, so that a tree can cut at four angles.
std::int8_t place_byte(double across, double down, int input) {
  constexpr std::array<std::array<double, 2>, kPlaceInputs> kDirections{{{1, 0}, {0, 1}, {0.5, 0.5}, {0.5, -0.5}}};
  return static_cast<std::int8_t>(static_cast<int>(kDirections[input][0] * across + kDirections[input][1] * down));
}

POTTERS_WIDE_LOOPS void fill_places(const double* across, double down, PixelRun<std::int8_t> row) {
  for (int input = 0; input < kPlaceInputs; ++input) {
    std::int8_t* __restrict bytes = row.band(input);
    for (int p = 0; p < row.pixels; ++p) bytes[p] = place_byte(across[p], down, input);
  }
}

/// Halves the points across their longer side, again and again, and gives each its region's number, from `next` on.
void number_regions(std::span<int> members, const std::vector<TargetLabels::Point>& points, int regions, int& next,
                    std::vector<int>& numbers) {
  if (regions <= 1 || members.size() <= 1) {
    for (const int i : members) numbers[i] = next;
    ++next;
    return;
  }
  Window hull{points[members.front()].x, points[members.front()].y, 1, 1};
  for (const int i : members) hull = hull.hull({points[i].x, points[i].y, 1, 1});
  std::ranges::sort(members, {}, [&](int i) {
    return hull.width > hull.height ? std::pair(points[i].x, points[i].y) : std::pair(points[i].y, points[i].x);
  });
  number_regions(members.first(members.size() / 2), points, regions / 2, next, numbers);
  number_regions(members.subspan(members.size() / 2), points, regions - regions / 2, next, numbers);
}

}  // namespace

PointSet PointSet::of_inputs(int inputs) { return {{inputs + kPlaceInputs}}; }

void PointSet::add(std::span<const std::int8_t> inputs, const PointPicker::Pixel& pixel, const Window& extent,
                   int k, double weight) {
  std::vector row(inputs.begin(), inputs.end());
  for (int input = 0; input < kPlaceInputs; ++input)
    row.push_back(place_byte(position_of(pixel.x, extent.width), position_of(pixel.y, extent.height), input));
  examples.add(row.data(), k, weight);
  pixels.push_back(pixel);
}

PointSet point_set(const TargetLabels& labels, const PointEvidence& seen, const Legend& legend, int classes) {
  std::vector<int> chosen;
  std::vector<TargetLabels::Point> points;
  std::map<std::pair<int, int>, int> crowds;
  const auto square = [](const TargetLabels::Point& p) {
    return std::pair(p.x / Squares::kEdge, p.y / Squares::kEdge);
  };
  for (int i = 0; i < seen.size(); ++i) {
    const int k = index_of_code(legend, labels.points()[i].code);
    if (k < 0 || k >= classes) continue;
    chosen.push_back(i);
    ++crowds[square(points.emplace_back(labels.points()[i]))];
  }

  PointSet set = PointSet::of_inputs(static_cast<int>(seen.inputs.rows()));
  set.log_probabilities = seen.logits(Eigen::seqN(0, classes), chosen);
  set.folds.resize(points.size());
  for (int i = 0; i < count(points); ++i) {
    set.add(std::span(seen.inputs.col(chosen[i]).data(), seen.inputs.rows()), {points[i].x, points[i].y},
            labels.extent(), index_of_code(legend, points[i].code),
            points[i].weight / std::sqrt(crowds[square(points[i])]));
  }
  for (auto column : set.log_probabilities.colwise()) {
    column.array() -= column.maxCoeff();
    column = (column.array() - std::log(column.array().exp().sum())).max(tuning::kLeastLogProbability);
  }

  std::vector<int> members(points.size());
  std::iota(members.begin(), members.end(), 0);
  int regions = 0;
  number_regions(members, points, tuning::kRegions, regions, set.folds);
  // Few points cannot spare many, and cost little.
  set.fold_count = std::min(regions, 4 + 1000 / (50 + set.size()));
  for (int& fold : set.folds) fold %= set.fold_count;
  return set;
}

Plane<std::int8_t> add_places(Pipeline& pipeline, Plane<std::int8_t> forest_inputs, const Window& extent) {
  Step& step = pipeline.add("places");
  const auto inputs = step.reads(forest_inputs);
  const auto placed = step.makes<std::int8_t>(inputs.bands() + kPlaceInputs);
  auto& across = step.keeps<std::vector<double>>();
  step.on_window = [=, &across](const Window& region) {
    across.clear();
    // A margin may lie far outside a small image.
    for (int x = region.x; x < region.right(); ++x)
      across.push_back(position_of(std::clamp(x, 0, extent.width), extent.width));
  };
  step.on_strip = [=, &across](const Window& strip) {
    copy_run(inputs(strip), placed(strip));
    for (int y = strip.y; y < strip.bottom(); ++y)
      fill_places(across.data(), position_of(std::clamp(y, 0, extent.height), extent.height),
                  placed.row(strip, y).some_bands(inputs.bands(), kPlaceInputs));
  };
  return placed;
}

Eigen::MatrixXf held_out(const Communicator& comm, const PointSet& points,
                         const std::function<Eigen::MatrixXf(int, const std::vector<int>&)>& predict) {
  std::vector<std::vector<int>> members(points.fold_count);
  std::vector<int> mine;
  for (int i = 0; i < points.size(); ++i) {
    if (points.folds[i] % comm.size() != comm.rank()) continue;
    members[points.folds[i]].push_back(i);
    mine.push_back(i);
  }
  Eigen::MatrixXf probabilities(points.classes(), points.size());
  comm.agree([&] {
    parallel_for(points.fold_count, [&](int fold) {
      if (!members[fold].empty()) probabilities(Eigen::indexing::all, members[fold]) = predict(fold, members[fold]);
    });
  });
  share_columns(comm, mine, probabilities);
  return probabilities;
}

double label_probability(double of_class, int classes) {
  return (1 - tuning::kWrongLabels) * of_class + tuning::kWrongLabels / classes;
}

double held_out_score(const PointSet& points, const Eigen::MatrixXf& probabilities) {
  double score = 0;
  for (int i = 0; i < points.size(); ++i) {
    score += points.examples.weights[i] *
             std::log(label_probability(probabilities(points.examples.classes[i], i), points.classes()));
  }
  return score;
}

}  // namespace potters
