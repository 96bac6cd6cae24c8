#pragma once

#include <array>
#include <vector>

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
  int radius = 1;
  bool tempered = false;  ///< Whether that evidence keeps the likelihood's weight w.
};

struct CalibrationCase {
  std::array<float, 2> signs{};  ///< Each from 0 to 1.
  bool right = false;
  double weight = 1;  ///< Against the other cases, by how likely it was to be drawn.
};

/// Maximum a posteriori, under a normal prior about `prior` of that precision on the slopes. `weight` is what one
/// case counts for; neighbouring pixels are not independent.
Calibration fit_calibration(const std::vector<CalibrationCase>& cases, double weight, const Calibration& prior,
                            double precision, double intercept_precision = 0.25);

/// The probability that a labelled point gave its true class, and the share of the map for which it stands.
struct ConformalCase {
  double probability = 0;
  double weight = 1;
};

/// The least probability that a class needs to enter a conformal set of the given coverage, with the weights of
/// Tibshirani et al. 2019, Conformal Prediction Under Covariate Shift. 0 if the points are too few for that
/// coverage.
double conformal_threshold(std::vector<ConformalCase> cases, double coverage);

}  // namespace potters
