#include "method/guidance/correction.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/numerics/optimise.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

constexpr double kByteSpread = 64;  ///< About the standard deviation of an input.

struct Penalty {
  double slopes = 0;  ///< Their precision.
  int knots = 0;
};

/// Each point's weight at each knot.
Matrix hats(const Matrix& places, int knots) {
  Matrix weights(knots * knots, places.cols());
  const auto hat = [&](int axis, int knot) {
    return (1 - (places.row(axis).array() * (knots - 1) - knot).abs()).max(0);
  };
  for_each_pixel({0, 0, knots, knots}, [&](int i, int j) { weights.row(j * knots + i) = hat(0, i) * hat(1, j); });
  return weights;
}

Matrix column_softmax(Matrix logits) {
  for (auto column : logits.colwise()) {
    column = (column.array() - column.maxCoeff()).exp();
    column /= column.sum();
  }
  return logits;
}

Correction fit_with(const PointSet& points, const Vector& weights, const Penalty& penalty) {
  const auto classes = static_cast<int>(points.log_probabilities.rows());
  const auto inputs = static_cast<int>(points.inputs.rows());
  const Vector centre = points.inputs.rowwise().mean();
  Matrix design(1 + inputs + penalty.knots * penalty.knots, points.size());
  design << Matrix::Ones(1, points.size()), (points.inputs.colwise() - centre) / kByteSpread,
      hats(points.places, penalty.knots);

  // The trust, then a column of classes for each row of the design.
  const Eigen::Index size = 1 + classes * design.rows();
  Vector prior = Vector::Zero(size);
  Vector precisions = Vector::Constant(size, tuning::kBiasPrecision);
  prior[0] = tuning::kExternalTrust;
  precisions[0] = tuning::kTrustPrecision;
  precisions.segment(1 + classes, classes * inputs).setConstant(penalty.slopes);
  const Objective log_posterior = [&](const Vector& point, Vector& gradient) {
    const Matrix coefficients = point.tail(size - 1).reshaped(classes, design.rows());
    Matrix residuals = column_softmax(point[0] * points.log_probabilities + coefficients * design);
    double sum = 0;
    for (int i = 0; i < points.size(); ++i) {
      const double own = residuals(points.classes[i], i);
      const double of_label = label_probability(own, classes);
      sum += weights[i] * std::log(of_label);
      residuals(points.classes[i], i) -= 1;
      residuals.col(i) *= -weights[i] * (1 - tuning::kWrongLabels) * own / of_label;
    }
    const Vector pull = precisions.cwiseProduct(point - prior);
    gradient << residuals.cwiseProduct(points.log_probabilities).sum(),
        Matrix(residuals * design.transpose()).reshaped();
    gradient -= pull;
    return sum - pull.dot(point - prior) / 2;
  };
  Vector lower = Vector::Constant(size, -20);
  lower[0] = 0;
  const Vector best = maximise(log_posterior, {prior, lower, Vector::Constant(size, 20),
                                               (precisions.array() + weights.sum() / 20).sqrt(), 1e-4});

  const Matrix coefficients = best.tail(size - 1).reshaped(classes, design.rows());
  const Matrix slopes = coefficients.middleCols(1, inputs) / kByteSpread;
  return {best[0], coefficients.col(0) - slopes * centre, slopes, penalty.knots,
          coefficients.rightCols(penalty.knots * penalty.knots)};
}

FittedCorrection cross_validate_with(const PointSet& points, const Penalty& penalty) {
  FittedCorrection fitted{{}, Matrix(points.log_probabilities.rows(), points.size())};
  parallel_for(points.fold_count(), [&](int fold) {
    Vector weights = points.weights;
    for (int i = 0; i < points.size(); ++i) weights[i] *= points.fold_of(i) == fold ? 0 : 1;
    const Matrix predicted = fit_with(points, weights, penalty).predict(points);
    for (int i = 0; i < points.size(); ++i) {
      if (points.fold_of(i) == fold) fitted.held_out.col(i) = predicted.col(i);
    }
  });
  for (int i = 0; i < points.size(); ++i)
    fitted.score += points.weights[i] * std::log(label_probability(fitted.held_out(points.classes[i], i),
                                                                   static_cast<int>(fitted.held_out.rows())));
  return fitted;
}

}  // namespace

int PointSet::fold_count() const { return std::min(group_count, std::clamp(1000 / size(), 4, 20)); }

double label_probability(double of_class, int classes) {
  return (1 - tuning::kWrongLabels) * of_class + tuning::kWrongLabels / classes;
}

Matrix Correction::predict(const PointSet& points) const {
  return column_softmax(
      (trust * points.log_probabilities + slopes * points.inputs + surface * hats(points.places, knots)).colwise() +
      bias);
}

double held_out_score(const PointSet& points) {
  return cross_validate_with(points, {tuning::kSlopePrecision, 0}).score;
}

FittedCorrection fit_correction(const PointSet& points) {
  Penalty chosen{tuning::kSlopePrecision, 0};
  FittedCorrection best = cross_validate_with(points, chosen);
  const auto consider = [&](const Penalty& penalty) {
    FittedCorrection tried = cross_validate_with(points, penalty);
    if (tried.score <= best.score + tuning::kClearScore) return;
    best = std::move(tried);
    chosen = penalty;
  };
  consider({tuning::kSlopePrecision / 5, 0});
  consider({tuning::kSlopePrecision * 5, 0});
  const int knots =
      std::min(static_cast<int>(std::sqrt(points.group_count / tuning::kPointsOfKnot)), tuning::kMostKnots);
  if (knots >= 2) consider({chosen.slopes, knots});
  best.correction = fit_with(points, points.weights, chosen);
  return best;
}

}  // namespace potters
