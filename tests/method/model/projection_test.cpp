#include "method/model/projection.hpp"

#include <gtest/gtest.h>

namespace potters {
namespace {

/// Bands 0, 2 and 4 are independent, with variances 100, 9 and 1e-4; band 1 is constant, and 3 is 2 × band 0.
Moments five_bands() {
  Matrix covariance = Matrix::Zero(5, 5);
  covariance.diagonal() << 100, 0, 9, 400, 1e-4;
  covariance(0, 3) = covariance(3, 0) = 200;
  return {1000, Vector::Constant(5, 0.5), 1000 * covariance};
}

}  // namespace

TEST(Projection, WhitensTheBandsThatAddSomething) {
  EXPECT_EQ(redundant_bands(five_bands()), (std::vector{1, 3}));
  const Projection projection = principal_components(five_bands(), 0);
  EXPECT_TRUE(projection.apply(five_bands()).covariance().isApprox(Matrix::Identity(3, 3)));
  EXPECT_NEAR(projection.loadings(3, 0), 20, 1e-9);
}

TEST(Projection, KeepsACountOrAShareOfTheVariance) {
  EXPECT_EQ(principal_components(five_bands(), 0.9).dimensions(), 1);
  EXPECT_EQ(principal_components(five_bands(), 0.99).dimensions(), 2);
  EXPECT_EQ(principal_components(five_bands(), 6).dimensions(), 3);
}

}  // namespace potters
