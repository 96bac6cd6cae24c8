#include "method/guidance/points_term.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "method/features/forest_inputs.hpp"
#include "method/guidance/point_forest.hpp"
#include "method/kernel/blending.hpp"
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

POTTERS_WIDE_LOOPS void scale_band(const float* values, int size, float factor, float* __restrict scaled) {
  for (int p = 0; p < size; ++p) scaled[p] = factor * values[p];
}

Plane<float> add_scaled(Pipeline& pipeline, Plane<float> plane, float factor) {
  Step& step = pipeline.add("scaled");
  const auto values = step.reads(plane);
  const auto scaled = step.makes();
  step.on_strip = [=](const Window& strip) {
    scale_band(values(strip).values, scaled(strip).pixels, factor, scaled(strip).values);
  };
  return scaled;
}

}  // namespace

PointsTerm::PointsTerm(const Communicator& comm, const TargetLabels& labels, const PointEvidence& seen,
                       const RobustModel& robust, const Fit& fit, const FurtherTerm& further)
    : labels_(labels), legend_(fit.legend), classes_(first_classes(fit.ascent.mixture.known_classes)) {
  PointSet points = point_set(labels, seen, legend_, count(classes_));
  const bool taught = taught_the_model(labels, seen, robust);
  if (taught) points.log_probabilities.setZero();
  const Eigen::MatrixXf corrected = held_out_predictions(comm, points);
  comm.agree([&] { learners_.network.emplace(points, -1); });

  // Common classes lead in both learners, and the lattice favours them once more.
  const auto unseen = static_cast<float>(tuning::kExternalPoints);
  const Eigen::ArrayXf shares = (corrected.rowwise().sum().array() + unseen / static_cast<float>(count(classes_))) /
                                (static_cast<float>(points.size()) + unseen);
  learners_.odds = (shares + tuning::kLeastProbability).pow(static_cast<float>(tuning::kForestSharePower - 1));
  learners_.odds /= (shares * learners_.odds).sum();

  // A point counts in the forest as far as the others bear out its label.
  PointSet believed = points;
  for (int i = 0; i < points.size(); ++i) {
    const double own = std::max(corrected(points.examples.classes[i], i), tuning::kLeastProbability);
    believed.examples.weights[i] *= (1 - tuning::kWrongLabels) * own / label_probability(own, count(classes_));
  }
  const Examples external = few_external(robust, fit, points.examples);
  // More trees than the model's see more of the labels only if those overflow one tree's sample.
  const int trees = std::clamp(tuning::kTrees * (points.size() + external.size()) / tuning::kImageSamples,
                               tuning::kTrees, Forest::kMostTrees);
  learners_.forest = grow_on_points(comm, believed, -1, external, trees);
  votes_.emplace(learners_.forest);
  // With few points that forest has little but the external examples, which the evidence has counted already.
  learners_.kept_doubt =
      static_cast<float>(ratio(tuning::kExternalPoints, tuning::kExternalPoints + points.size()));
  const auto weight = static_cast<float>(tuning::kForestWeight) * (1 - learners_.kept_doubt);
  const Eigen::MatrixXf blended = (1 - weight) * corrected + weight * held_out_votes(comm, believed, external);

  Lessons lessons{points.pixels,
                  points.examples.classes,
                  points.examples.weights,
                  points.examples.weights,
                  points.folds,
                  learners_.odds.matrix().asDiagonal() * blended};
  if (further && points.size() > 0) further(lessons);
  guidance_ = judge(points, lessons.held_out);
  guidance_.pixels = labels.pixels();
  guidance_.trust = taught ? 0 : learners_.network->trust();
  guidance_.forest_weight = weight;
  guidance_.regional = learners_.network->has_hidden_units();
}

Plane<float> PointsTerm::add_odds(Pipeline& pipeline, Plane<float> blended) const {
  Step& step = pipeline.add("odds of the labels");
  const auto likelihoods = step.reads(blended);
  const auto favoured = step.makes(likelihoods.bands());
  auto& labelled = step.keeps<std::pair<Window, std::vector<int>>>();
  const auto of_label =
      static_cast<float>(label_probability(1, count(classes_)) / label_probability(0, count(classes_)));
  step.on_window = [this, &labelled](const Window& region) { labelled = {region, labels_.read(region)}; };
  step.on_strip = [=, this, &labelled](const Window& strip) {
    const ConstFloatRun before = likelihoods(strip);
    const FloatRun after = favoured(strip);
    for (int k = 0; k < before.bands; ++k)
      scale_band(before.band(k), before.pixels, k < learners_.odds.size() ? learners_.odds[k] : 1, after.band(k));
    const auto& [region, codes] = labelled;
    if (codes.empty()) return;
    const int* own = &codes[region.index(strip.x, strip.y)];
    for (int p = 0; p < after.pixels; ++p) {
      if (own[p] != kUnlabelled) after.band(index_of_code(legend_, own[p]))[p] *= of_label;
    }
  };
  return favoured;
}

EvidencePlanes PointsTerm::add_to(Pipeline& pipeline, EvidencePlanes planes) const {
  const Plane<std::int8_t> inputs = add_places(pipeline, planes.forest_inputs, labels_.extent());
  const Plane<float> revised =
      add_revision(pipeline, planes.likelihoods, learners_.network->add_to(pipeline, inputs),
                   static_cast<float>(guidance_.trust), tuning::kLeastLogProbability);
  const Blended blended = add_blend(pipeline, revised, add_votes(pipeline, inputs, *votes_), classes_,
                                    {static_cast<float>(guidance_.forest_weight)});
  planes.likelihoods = add_odds(pipeline, blended.likelihoods);
  planes.doubt = add_scaled(pipeline, planes.doubt, learners_.kept_doubt);
  return planes;
}

}  // namespace potters
