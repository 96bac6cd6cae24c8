#include "method/guidance/points_term.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/core/numbers.hpp"
#include "method/forest/tree_growing.hpp"
#include "method/kernel/planes.hpp"
#include "method/kernel/trees.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// A few of the model's examples, to fill in where there are no points. Each is put where one of those lies.
Examples few_external(const RobustModel& robust, const Fit& fit, const Examples& points) {
  const Examples& all = robust.examples;
  std::vector<int> known;
  for (int i = 0; i < all.size(); ++i) {
    const int k = fit.forest_classes[all.classes[i]];
    if (k >= 0 && k < fit.ascent.mixture.known_classes) known.push_back(i);
  }
  Examples few{points.inputs};
  for (const int i : spread_out(known, tuning::kImageSamples / 4)) {
    few.add(points.row(few.size() % points.size()), fit.forest_classes[all.classes[i]], all.weights[i]);
    std::copy_n(all.row(i), all.inputs, few.rows.end() - few.inputs);
  }
  const double total = std::accumulate(few.weights.begin(), few.weights.end(), 0.0);
  for (double& weight : few.weights) weight *= tuning::kExternalPoints / total;
  return few;
}

/// A forest on the `external` examples and the points outside a fold.
Forest grow_on_points(const Communicator& comm, const PointSet& points, int left_out, Examples external,
                      int trees) {
  const Examples& own = points.examples;
  for (int i = 0; i < points.size(); ++i) {
    if (points.folds[i] != left_out) external.add(own.row(i), own.classes[i], own.weights[i]);
  }
  return grow_forest(comm, external, points.classes(), trees, 0);
}

Eigen::MatrixXf held_out_votes(const Communicator& comm, const PointSet& points, const Examples& external) {
  return held_out(comm, points, [&](int fold, const std::vector<int>& members) {
    Examples asked{points.examples.inputs};
    for (const int i : members) asked.add(points.examples.row(i), 0, 0);
    const Patch votes = count_votes(grow_on_points({}, points, fold, external, tuning::kTrees), describe(asked),
                                    {0, 0, asked.size(), 1});
    return Eigen::MatrixXf(
        Eigen::Map<const Eigen::MatrixXf>(votes.values.data(), asked.size(), votes.bands).transpose());
  });
}

/// The chance of being right given the map's own probability. That holds for points placed by it too.
Guidance judge(const PointSet& points, const Eigen::MatrixXf& probabilities) {
  std::vector<CalibrationCase> cases;
  for (int i = 0; i < points.size(); ++i) {
    int mapped = 0;
    const float top = probabilities.col(i).maxCoeff(&mapped) / probabilities.col(i).sum();
    cases.push_back({{top, 0.5F}, mapped == points.examples.classes[i]});
  }
  Calibration calibration = fit_calibration(cases, to_vector(points.examples.weights).mean(),
                                            {tuning::kPointIntercept, {tuning::kSupportSlope, 0}},
                                            tuning::kPointCalibration, tuning::kPointCalibration);
  calibration.intercept += tuning::kLatticeGain;
  return {.held_out_accuracy = ratio(std::ranges::count(cases, true, &CalibrationCase::right), cases.size()),
          .calibration = calibration};
}

}  // namespace

PointsTerm::PointsTerm(const Communicator& comm, const TargetLabels& labels, const PointViews& views,
                       const RobustModel& robust, const Fit& fit)
    : labels_(labels), legend_(fit.legend), classes_(fit.ascent.mixture.known_classes) {
  std::iota(classes_.begin(), classes_.end(), 0);
  PointSet points = point_set(labels, views, legend_, count(classes_));
  const bool taught = taught_the_model(labels, views, robust);
  if (taught) points.log_probabilities.setZero();
  const Eigen::MatrixXf corrected = held_out_corrections(comm, points);
  comm.agree([&] { correction_.emplace(points, -1); });

  // Common classes lead in both learners, and the lattice favours them once more.
  const auto unseen = static_cast<float>(tuning::kExternalPoints);
  const Eigen::ArrayXf shares = (corrected.rowwise().sum().array() + unseen / static_cast<float>(count(classes_))) /
                                (static_cast<float>(points.size()) + unseen);
  odds_ = (shares + tuning::kLeastProbability).pow(static_cast<float>(tuning::kForestSharePower - 1));
  odds_ /= (shares * odds_).sum();

  // A point counts in the forest as far as the others bear out its label.
  PointSet believed = points;
  for (int i = 0; i < points.size(); ++i) {
    const double own = std::max(corrected(points.examples.classes[i], i), tuning::kLeastProbability);
    believed.examples.weights[i] *= (1 - tuning::kWrongLabels) * own / label_probability(own, count(classes_));
  }
  const Examples external = few_external(robust, fit, points.examples);
  forest_ = grow_on_points(comm, believed, -1, external, Forest::kMostTrees);
  // With few points that forest has little but the external examples, which the evidence has counted already.
  kept_doubt_ = static_cast<float>(ratio(tuning::kExternalPoints, tuning::kExternalPoints + points.size()));
  const auto weight = static_cast<float>(tuning::kForestWeight) * (1 - kept_doubt_);
  const Eigen::MatrixXf blended = (1 - weight) * corrected + weight * held_out_votes(comm, believed, external);

  guidance_ = judge(points, odds_.matrix().asDiagonal() * blended);
  guidance_.pixels = labels.pixels();
  guidance_.trust = taught ? 0 : correction_->trust();
  guidance_.forest_weight = weight;
  guidance_.regional = correction_->has_hidden_units();
}

void PointsTerm::add(const Observation& seen, Opinion& opinion) const {
  const Window& window = opinion.logits.window;
  const Descriptions placed = with_places(seen.descriptions, window, labels_.extent());
  revise(opinion.logits, correction_->additions(placed, window), static_cast<float>(guidance_.trust),
         tuning::kLeastLogProbability);
  blend(opinion.logits, count_votes(forest_, placed, window), classes_,
        static_cast<float>(guidance_.forest_weight));
  for (int k = 0; k < count(classes_); ++k) {
    const float due = std::log(odds_[k]);
    for (float& logit : opinion.logits.band(k)) logit += due;
  }
  for (float& doubt : opinion.doubt) doubt *= kept_doubt_;

  // A label is also evidence of its own pixel.
  const auto odds =
      static_cast<float>(std::log(label_probability(1, count(classes_)) / label_probability(0, count(classes_))));
  const std::vector<int> codes = labels_.read(window);
  for (std::size_t p = 0; p < codes.size(); ++p) {
    if (codes[p] != kUnlabelled) opinion.logits.band(index_of_code(legend_, codes[p]))[p] += odds;
  }
}

}  // namespace potters
