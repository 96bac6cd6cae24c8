#pragma once

#include <array>
#include <vector>

#include "method/records/tuning.hpp"

namespace potters {

/// The probability that a pixel's mapped class is right, as a logistic function of two signs that it is:
/// σ(intercept + slopes · soft_logit(signs)).
struct Calibration {
  /// Keeps the logit of a sign that is exactly 0 or 1 finite.
  static constexpr double kSoftening = 0.01;

  double intercept = 0;
  std::array<double, 2> slopes{1, 0};
  /// The first sign is the class's support: its probability under the evidence, averaged over a square of this
  /// radius.
  int radius = tuning::kSupportRadius;
  bool tempered = false;  ///< Whether that evidence keeps the likelihood's weight w.
};

struct CalibrationCase {
  std::array<float, 2> signs{};  ///< Each from 0 to 1.
  bool right = false;
};

/// Maximum a posteriori, under a normal prior about `prior` of that precision on the slopes. `weight` is what one
/// case counts for; neighbouring pixels are not independent.
Calibration fit_calibration(const std::vector<CalibrationCase>& cases, double weight, const Calibration& prior,
                            double precision, double intercept_precision = 0.25);

/// The least probability that a class needs to enter a conformal set of the given coverage, from the probabilities
/// that labelled points gave their true classes. 0 if they are too few for that coverage.
double conformal_threshold(std::vector<double> true_class_probabilities, double coverage);

}  // namespace potters
