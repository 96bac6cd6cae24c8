#include "method/model/pseudo_likelihood.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "base/core/random.hpp"

namespace potters {
namespace {

/// The neighbourhoods of a field that is Gibbs-sampled on a torus.
std::vector<Neighbourhood> sample_field(const Matrix& lambda) {
  constexpr int kEdge = 200;
  const auto classes = static_cast<int>(lambda.rows());
  Random random(3, Purpose::sample);
  std::vector<int> labels(std::size_t{kEdge} * kEdge);
  for (int& label : labels) label = random.below(classes);
  const auto neighbours_of = [&](int p) {
    std::array<int, 8> neighbours{};
    for (int n = 0; n < 8; ++n) {
      const int cell = n < 4 ? n : n + 1;
      neighbours[n] =
          labels[(p / kEdge + cell / 3 + kEdge - 1) % kEdge * kEdge + (p + cell % 3 + kEdge - 1) % kEdge];
    }
    return neighbours;
  };

  std::vector<double> cumulative(classes);
  for (int step = 0; step < 30 * kEdge * kEdge; ++step) {
    const std::array<int, 8> neighbours = neighbours_of(step % (kEdge * kEdge));
    for (int k = 0; k < classes; ++k) {
      double field = 0;
      for (const int h : neighbours) field += lambda(k, h);
      cumulative[k] = (k > 0 ? cumulative[k - 1] : 0) + std::exp(field);
    }
    labels[step % (kEdge * kEdge)] = static_cast<int>(
        std::ranges::lower_bound(cumulative, random.uniform() * cumulative.back()) - cumulative.begin());
  }

  std::map<std::pair<int, std::array<int, 8>>, std::int64_t> counts;
  for (int p = 0; p < kEdge * kEdge; ++p) {
    std::array<int, 8> neighbours = neighbours_of(p);
    std::ranges::sort(neighbours);
    ++counts[{labels[p], neighbours}];
  }
  std::vector<Neighbourhood> rows;
  rows.reserve(counts.size());
  for (const auto& [key, pixels] : counts) rows.push_back({key.first, key.second, pixels});
  return rows;
}

}  // namespace

TEST(PseudoLikelihood, RecoversTheInteractionsOfAGibbsSample) {
  Matrix lambda(3, 3);
  lambda << 0, -0.25, -0.45, -0.25, 0, -0.35, -0.45, -0.35, 0;
  EXPECT_LT((fit_interactions(sample_field(lambda), 3, 1) - lambda).cwiseAbs().maxCoeff(), 0.025);
  EXPECT_NEAR(fit_uniform_interaction(sample_field(uniform_interactions(4, -0.4)), 4, 1), -0.4, 0.015);
}

TEST(PseudoLikelihood, ThePenaltyBoundsClassesThatNeverTouch) {
  // With n pixels inside each of two classes, the optimum solves 16 n σ(8 λ) = -4 ρ λ.
  const std::vector<Neighbourhood> rows{{0, {0, 0, 0, 0, 0, 0, 0, 0}, 1000}, {1, {1, 1, 1, 1, 1, 1, 1, 1}, 1000}};
  const double lambda = fit_interactions(rows, 2, 3)(0, 1);
  EXPECT_NEAR(16 * 1000 / (1 + std::exp(-8 * lambda)), -4 * 3 * lambda, 1e-3);
}

TEST(PseudoLikelihood, NeverFavoursABorder) {
  const std::vector<Neighbourhood> rows{{0, {1, 1, 1, 1, 1, 1, 1, 1}, 50}, {1, {0, 0, 0, 0, 0, 0, 0, 0}, 50}};
  EXPECT_EQ(fit_interactions(rows, 2, 1)(0, 1), 0);
}

}  // namespace potters
