#include "method/guidance/points_term.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "method/forest/tree_growing.hpp"
#include "method/kernel/planes.hpp"
#include "method/kernel/trees.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// A forest on the points outside a fold. A few of the external examples fill in where there are none.
Forest grow_on_points(const PointSet& points, const Vector& weights, int left_out, const Examples& external,
                      int trees) {
  Examples examples = external;
  for (int i = 0; i < points.size(); ++i) {
    const std::vector<std::int8_t> row(points.inputs.col(i).begin(), points.inputs.col(i).end());
    if (points.fold_of(i) != left_out) examples.add(row.data(), points.classes[i], weights[i]);
  }
  return grow_forest(examples, static_cast<int>(points.log_probabilities.rows()), trees, 0);
}

Examples few_external(const RobustModel& robust, const Fit& fit) {
  const Examples& all = robust.examples;
  std::vector<int> known;
  for (int i = 0; i < all.size(); ++i) {
    const int k = fit.forest_classes[all.classes[i]];
    if (k >= 0 && k < fit.ascent.mixture.known_classes) known.push_back(i);
  }
  Examples few{all.inputs};
  for (const int i : spread_out(known, tuning::kExternalExamples))
    few.add(all.row(i), fit.forest_classes[all.classes[i]], all.weights[i]);
  const double total = std::accumulate(few.weights.begin(), few.weights.end(), 0.0);
  for (double& weight : few.weights) weight *= tuning::kExternalPoints / total;
  return few;
}

Matrix held_out_votes(const PointSet& points, const Vector& weights, const Examples& external) {
  Descriptions described(points.size(), static_cast<int>(points.inputs.rows()));
  for (int input = 0; input < described.inputs; ++input)
    std::ranges::copy(points.inputs.row(input), described.plane(input));
  Matrix votes(points.log_probabilities.rows(), points.size());
  parallel_for(points.fold_count(), [&](int fold) {
    const Patch own = count_votes(grow_on_points(points, weights, fold, external, tuning::kTrees / 2), described,
                                  {0, 0, points.size(), 1});
    for (int i = 0; i < points.size(); ++i) {
      for (int k = 0; k < own.bands && points.fold_of(i) == fold; ++k) votes(k, i) = own.band(k)[i];
    }
  });
  return votes;
}

/// Between the correction's weight and the forest's by their Brier score, as far as so many points can tell.
double weigh_forest(const PointSet& points, const Matrix& corrected, const Matrix& votes) {
  const Matrix steps = votes - corrected;
  double along = 0;
  for (int i = 0; i < points.size(); ++i)
    along += points.weights[i] * (steps(points.classes[i], i) - steps.col(i).dot(corrected.col(i)));
  return std::clamp((along + tuning::kForestPoints * tuning::kPointForestWeight) /
                        (steps.colwise().squaredNorm().dot(points.weights) + tuning::kForestPoints),
                    0.0, 1.0);
}

}  // namespace

PointSet point_set(const TargetLabels& labels, const PointViews& views, const Legend& legend, int classes,
                   const Window& extent) {
  PointSet set;
  std::vector<int> chosen;
  std::vector<double> weights;
  std::vector<double> places;
  std::map<int, int> groups;
  for (int i = 0; i < count(labels.points()); ++i) {
    const TargetLabels::Point& point = labels.points()[i];
    const int k = index_of_code(legend, point.code);
    if (k < 0 || k >= classes) continue;
    chosen.push_back(i);
    set.classes.push_back(k);
    set.groups.push_back(groups.try_emplace(point.group, count(groups)).first->second);
    weights.push_back(point.weight);
    places.insert(places.end(), {ratio(point.x, extent.width), ratio(point.y, extent.height)});
  }
  set.group_count = count(groups);
  set.weights = to_vector(weights);
  std::vector<int> sizes(groups.size());
  for (const int group : set.groups) ++sizes[group];
  for (int i = 0; i < set.size(); ++i) set.weights[i] /= std::sqrt(sizes[set.groups[i]]);
  set.places = to_vector(places).reshaped(2, set.size());
  set.inputs = views.inputs(Eigen::indexing::all, chosen);
  set.log_probabilities = views.logits(Eigen::seqN(0, classes), chosen);
  for (auto column : set.log_probabilities.colwise()) {
    column.array() -= column.maxCoeff();
    column = (column.array() - std::log(column.array().exp().sum())).max(Correction::kLeastLogProbability);
  }
  return set;
}

PointsTerm::PointsTerm(const TargetLabels& labels, const PointViews& views, const RobustModel& robust,
                       const Fit& fit, const Window& extent)
    : labels_(labels), legend_(fit.legend), extent_(extent), classes_(fit.ascent.mixture.known_classes) {
  std::iota(classes_.begin(), classes_.end(), 0);
  const PointSet points = point_set(labels, views, legend_, count(classes_), extent);
  const FittedCorrection fitted = fit_correction(points);
  correction_ = fitted.correction;
  // A few points make a rare class rarer than it is.
  const Vector shares = fitted.held_out.rowwise().mean();
  const Eigen::ArrayXd odds = (shares.array() + tuning::kRareShare).pow(-tuning::kRarePower);
  dues_ = (odds / shares.dot(odds.matrix())).log();

  // A point counts in the forest as far as the others bear out its label.
  Vector weights = points.weights;
  for (int i = 0; i < points.size(); ++i) {
    const double own = std::max(fitted.held_out(points.classes[i], i), tuning::kRareShare);
    weights[i] *= (1 - tuning::kWrongLabels) * own / label_probability(own, count(classes_));
  }
  const Examples external = few_external(robust, fit);
  forest_ = grow_on_points(points, weights, -1, external, 2 * tuning::kTrees);
  const Matrix votes = held_out_votes(points, weights, external);
  const double forest_weight = weigh_forest(points, fitted.held_out, votes);

  // The fit is of being right given the map's own probability, so it holds however the points were placed by that.
  std::vector<CalibrationCase> cases;
  for (int i = 0; i < points.size(); ++i) {
    int mapped = 0;
    const Vector blended =
        ((1 - forest_weight) * fitted.held_out.col(i) + forest_weight * votes.col(i)).array() * odds;
    const double top = blended.maxCoeff(&mapped) / blended.sum();
    cases.push_back({{static_cast<float>(top), 0.5F}, mapped == points.classes[i]});
  }
  Calibration calibration =
      fit_calibration(cases, points.weights.mean(), {tuning::kPointIntercept, {tuning::kPointSlope, 0}},
                      tuning::kPointCalibration, tuning::kPointCalibration);
  calibration.intercept += tuning::kLatticeGain;
  kept_doubt_ = static_cast<float>(ratio(tuning::kExternalPoints, tuning::kExternalPoints + points.group_count));
  guidance_ = {labels.pixels(),
               correction_.trust,
               forest_weight,
               correction_.knots > 0,
               ratio(std::ranges::count(cases, true, &CalibrationCase::right), cases.size()),
               calibration};
}

void PointsTerm::add_surface(Patch& additions) const {
  const int knots = correction_.knots;
  const Window& w = additions.window;
  const auto between = [&](int pixel, int size) {
    const double place = ratio(pixel, size) * (knots - 1);
    return std::pair(static_cast<int>(place), static_cast<float>(place - std::floor(place)));
  };
  std::vector<std::pair<int, float>> columns;
  for (int x = w.x; x < w.right(); ++x) columns.push_back(between(x, extent_.width));
  for (int y = w.y; y < w.bottom(); ++y) {
    const auto [row, down] = between(y, extent_.height);
    const Matrix heights = (1 - down) * correction_.surface.middleCols(row * knots, knots) +
                           down * correction_.surface.middleCols((row + 1) * knots, knots);
    for (int k = 0; k < additions.bands; ++k) {
      float* values = &additions.band(k)[w.index(w.x, y)];
      for (const auto& [knot, across] : columns)
        *values++ += static_cast<float>((1 - across) * heights(k, knot) + across * heights(k, knot + 1));
    }
  }
}

void PointsTerm::add(const Observation& seen, Opinion& opinion) const {
  const Window& window = opinion.logits.window;
  Patch additions = linear_scores(seen.descriptions, correction_.slopes, correction_.bias, window);
  if (correction_.knots > 0) add_surface(additions);
  revise(opinion.logits, additions, static_cast<float>(correction_.trust), Correction::kLeastLogProbability);
  blend(opinion.logits, count_votes(forest_, seen.descriptions, window), classes_,
        static_cast<float>(guidance_.forest_weight));
  for (int k = 0; k < count(classes_); ++k) {
    const auto due = static_cast<float>(dues_[k]);
    for (float& logit : opinion.logits.band(k)) logit += due;
  }
  for (float& doubt : opinion.doubt) doubt *= kept_doubt_;

  // A label is also evidence of its own pixel.
  const auto odds =
      static_cast<float>(std::log(label_probability(1, count(classes_)) / label_probability(0, count(classes_))));
  const std::vector<int> codes = window.area() > 1 ? labels_.read(window) : std::vector<int>();
  for (std::size_t p = 0; p < codes.size(); ++p) {
    if (codes[p] != kUnlabelled) opinion.logits.band(index_of_code(legend_, codes[p]))[p] += odds;
  }
}

}  // namespace potters
