#include <gtest/gtest.h>

#include <cmath>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/numerics/quantiles.hpp"
#include "method/features/densities.hpp"

namespace potters::test {
namespace {

/// Correlated bands in unlike units, one pixel a column.
Matrix correlated_spectra(int pixels) {
  Random random(1, Purpose::scene_noise);
  Matrix spectra(4, pixels);
  for (auto spectrum : spectra.colwise()) {
    const double shared = random.normal();
    for (int b = 0; b < 4; ++b) spectrum[b] = std::pow(10, b) * (3 + shared + 0.5 * random.normal());
  }
  return spectra;
}

}  // namespace

TEST(Gaps, OddsBetweenClassesAreThoseOfTheExactMarginals) {
  const Matrix spectra = correlated_spectra(500);
  const Moments all = Moments::of(spectra);
  const Projection projection = principal_components(all, 0);
  const std::array of_bands{Moments::of(spectra.leftCols(12)), Moments::of(spectra.rightCols(12))};
  std::vector<Gaussian> classes;
  for (const Moments& own : of_bands)
    classes.push_back({count(classes), 1, projection.apply(own).mean, projection.apply(own).covariance()});

  Matrix pixels = spectra.leftCols(15);
  for (int i = 0; i < 15; ++i) {
    for (int b = 0; b < 4; ++b) pixels(b, i) = (i >> b & 1) != 0 ? NAN : pixels(b, i);
  }
  const Patch densities =
      Densities(classes, 2, 0).evaluate(Features(as_patch(pixels), GapModel(projection, all.covariance())));
  for (int i = 0; i < 15; ++i) {
    std::vector<int> present;
    for (int b = 0; b < 4; ++b) {
      if (!std::isnan(pixels(b, i))) present.push_back(b);
    }
    const auto marginal = [&](const Moments& own) {
      const Cholesky factors(own.covariance()(present, present));
      return -(factors.log_determinant + factors.quadratic(Vector(pixels.col(i) - own.mean)(present))) / 2;
    };
    EXPECT_NEAR(densities.band(0)[i] - densities.band(1)[i], marginal(of_bands[0]) - marginal(of_bands[1]), 0.02)
        << i;
  }
}

TEST(Gaps, MomentsAreMostlyRecoveredThoughTheBrightestValuesAreMissing) {
  Matrix spectra = correlated_spectra(4000);
  const Moments whole = Moments::of(spectra);
  for (auto spectrum : spectra.colwise()) spectrum[3] = spectrum[0] > 3.7 ? NAN : spectrum[3];
  EXPECT_LT(to_vector(present_values(spectra, 3)).mean(), whole.mean[3] - 300);
  const Moments found = fill_gaps(spectra);
  EXPECT_NEAR(found.mean[3], whole.mean[3], 115);
  EXPECT_NEAR(found.covariance()(3, 3) / whole.covariance()(3, 3), 1, 0.16);
  EXPECT_TRUE(spectra.allFinite());
}

}  // namespace potters::test
