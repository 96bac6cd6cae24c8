#include "products/assessment/stratified.hpp"

#include <cassert>
#include <cmath>

namespace potters {

StratifiedSample::Estimate StratifiedSample::share(const Condition& event, const Condition& given,
                                                   const Vector& extents) const {
  assert(counts.rows() == pixels.size());
  // Each stratum's sample shares of the two indicators.
  const Vector sizes = counts.rowwise().sum();
  Vector both = Vector::Zero(pixels.size());
  Vector base = both;
  for (int h = 0; h < counts.rows(); ++h) {
    for (int truth = 0; truth < counts.cols(); ++truth) {
      if (counts(h, truth) == 0 || !given(h, truth)) continue;
      base[h] += counts(h, truth) / sizes[h];
      if (event(h, truth)) both[h] += counts(h, truth) / sizes[h];
    }
  }
  const double whole = extents.dot(base);
  if (whole == 0) return {};

  const double value = extents.dot(both) / whole;
  double variance = 0;
  double size = 0;
  for (int h = 0; h < counts.rows(); ++h) {
    if (sizes[h] == 0) continue;
    const double mean = both[h] - value * base[h];
    const double mean_square = both[h] * (1 - value) * (1 - value) + (base[h] - both[h]) * value * value;
    variance += sizes[h] < 2 ? 0 : extents[h] * extents[h] * (mean_square - mean * mean) / (sizes[h] - 1);
    size += base[h] * sizes[h];
  }
  const double margin = 1.96 * std::sqrt(std::max(variance, 0.0)) / whole;
  // A sample with no exception has no variance, but proves only so much: the exact binomial bound.
  const double unseen = sizes.sum() < sampled_pixels() ? 1 - std::pow(0.05, 1 / size) : 0;
  return {value, margin > 1e-7 ? margin : unseen};
}

StratifiedSample::Estimate StratifiedSample::total(const Condition& event, const Vector& extents) const {
  const auto [value, margin] = share(
      event, [](int /*stratum*/, int /*truth*/) { return true; }, extents);
  return {value * sampled(extents), margin * sampled(extents)};
}

double StratifiedSample::sampled(const Vector& extents) const {
  return extents.dot((counts.rowwise().sum().array() > 0).cast<double>().matrix());
}

}  // namespace potters
