#include "method/records/calibration.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "base/core/random.hpp"

namespace potters {

TEST(Calibration, RecoversTheCurveThatMadeTheCases) {
  Random random(1, Purpose::sample);
  std::vector<CalibrationCase> cases(20'000);
  for (CalibrationCase& c : cases) {
    const double sign = random.uniform();
    c = {{static_cast<float>(sign), 0.5F},
         random.uniform() < 1 / (1 + std::exp(0.7 - 0.5 * std::log((sign + 0.01) / (1.01 - sign))))};
  }
  const Calibration fitted = fit_calibration(cases, 1, Calibration(), 1);
  EXPECT_NEAR(fitted.intercept, -0.7, 0.05);
  EXPECT_NEAR(fitted.slopes[0], 0.5, 0.04);
}

TEST(Calibration, PointsOfARareStratumCountForLittleInTheThreshold) {
  std::vector<ConformalCase> cases(50, {0.01, 0.01});
  for (int i = 1; i < 100; ++i) cases.push_back({i / 100.0});
  EXPECT_EQ(conformal_threshold(cases, 0.9), 0.09);
}

TEST(Calibration, ConformalThresholdIsTheRightOrderStatistic) {
  std::vector<ConformalCase> probabilities;
  for (int i = 19; i > 0; --i) probabilities.push_back({i / 20.0});
  EXPECT_EQ(conformal_threshold(probabilities, 0.9), 0.1);
  EXPECT_EQ(conformal_threshold(probabilities, 0.96), 0);
  probabilities.erase(probabilities.begin());
  EXPECT_EQ(conformal_threshold(probabilities, 0.9), 0.05);
}

}  // namespace potters
