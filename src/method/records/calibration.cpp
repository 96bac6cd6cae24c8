#include "method/records/calibration.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/numerics/optimise.hpp"

namespace potters {

Calibration fit_calibration(const std::vector<CalibrationCase>& cases, double weight, const Calibration& prior,
                            double precision, double intercept_precision) {
  const auto soft_logit = [](double p) {
    return std::log((p + Calibration::kSoftening) / (1 + Calibration::kSoftening - p));
  };
  Matrix inputs(cases.size(), 3);
  Eigen::ArrayXd right(cases.size());
  Eigen::ArrayXd weights(cases.size());
  for (int i = 0; i < count(cases); ++i) {
    inputs.row(i) << 1, soft_logit(cases[i].signs[0]), soft_logit(cases[i].signs[1]);
    right[i] = cases[i].right ? 1 : 0;
    weights[i] = cases[i].weight;
  }

  const Vector centre = to_vector(std::array{prior.intercept, prior.slopes[0], prior.slopes[1]});
  const Vector precisions = to_vector(std::array{intercept_precision, precision, precision});
  const Objective log_posterior = [&](const Vector& point, Vector& gradient) {
    const Eigen::ArrayXd logits = inputs * point;
    const Eigen::ArrayXd normalisers = 1 + logits.exp();
    const Vector pull = precisions.cwiseProduct(point - centre);
    gradient = weight * inputs.transpose() * (weights * (right - 1 + 1 / normalisers)).matrix() - pull;
    return weight * (weights * (right * logits - normalisers.log())).sum() - pull.dot(point - centre) / 2;
  };
  // A sign in a class's favour never lowers its probability.
  const Vector best = maximise(
      log_posterior, {.start = centre,
                      .lower = to_vector(std::array{-10.0, 0.0, 0.0}),
                      .upper = Vector::Constant(3, 10),
                      .scale = (weight * inputs.colwise().squaredNorm().transpose() / 4 + precisions).cwiseSqrt(),
                      .tolerance = 1e-9});
  return {best[0], {best[1], best[2]}};
}

double conformal_threshold(std::vector<ConformalCase> cases, double coverage) {
  std::ranges::stable_sort(cases, {}, &ConformalCase::probability);
  double all = 0;
  double squares = 0;
  for (const ConformalCase& own : cases) {
    all += own.weight;
    squares += own.weight * own.weight;
  }
  // A further pixel may be the worst of all, and weighs what a pixel of the map does on average.
  double missed = ratio(squares, all);
  const double allowed = (1 - coverage) * (all + missed) * (1 + 1e-9);
  double threshold = 0;
  for (const ConformalCase& own : cases) {
    if (missed > allowed) break;
    threshold = own.probability;
    missed += own.weight;
  }
  return threshold;
}

}  // namespace potters
