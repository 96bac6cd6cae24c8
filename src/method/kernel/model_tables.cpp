#include "method/kernel/model_tables.hpp"

#include <algorithm>
#include <cassert>
#include <numbers>
#include <numeric>

#include "base/core/numbers.hpp"
#include "method/kernel/tile.hpp"

namespace potters {
namespace {

std::vector<WeightedGaussian> one_for_each_class(int classes) {
  std::vector<WeightedGaussian> gaussians;
  for (int k = 0; k < classes; ++k) gaussians.push_back({k, ExpectedDensity(Gaussian())});
  return gaussians;
}

}  // namespace

ModelTables::ModelTables(const Matrix& lambda)
    : ModelTables(one_for_each_class(static_cast<int>(lambda.rows())), lambda) {}

ModelTables::ModelTables(const std::vector<WeightedGaussian>& weighted, const Matrix& lambda)
    : dimensions(static_cast<int>(weighted.front().density.mean.size())),
      classes(static_cast<int>(lambda.rows())),
      gaussians(count(weighted)),
      spatial(!lambda.isZero(0)),
      first_of(classes + 1),
      padded_classes(divide_up(classes, kClassGroup) * kClassGroup) {
  using std::numbers::log2e;
  assert(lambda.isApprox(lambda.transpose()));
  assert(std::ranges::is_sorted(weighted, {}, &WeightedGaussian::owner) && weighted.back().owner < classes);
  const std::size_t factor_count = packed_size(dimensions) - 1;
  const int padded = gaussians + gaussians % 2;
  factors.resize(padded * factor_count);

  for (int g = 0; g < padded; ++g) {
    const auto& [owner, density] = weighted[std::min(g, gaussians - 1)];
    owners.push_back(owner);
    constants.push_back(static_cast<float>(log2e * density.constant));

    const Matrix slopes = std::sqrt(log2e / 2) * density.whitener;
    const Vector intercepts = -(slopes * density.mean);
    std::size_t next = (g - g % 2) * factor_count + g % 2;
    for (int i = 0; i < dimensions; ++i) {
      for (int j = -1; j <= i; ++j, next += 2)
        factors[next] = static_cast<float>(j < 0 ? intercepts[i] : slopes(i, j));
    }
  }

  for (const auto& [owner, density] : weighted) {
    ++first_of[owner + 1];
    for (const double value : density.mean) means.push_back(static_cast<float>(value));
  }
  std::partial_sum(first_of.begin(), first_of.end(), first_of.begin());

  for (int h = 0; h < classes; ++h) {
    for (int k = 0; k < padded_classes; ++k) {
      interactions.push_back(k < classes ? static_cast<float>(log2e * lambda(k, h) / kWholeShare) : 0);
    }
  }
}

Moments ModelTables::unpack(std::span<const double> packed, int gaussian) const {
  const std::size_t size = packed_size(dimensions);
  assert(packed.size() >= gaussians * size);
  const Vector origin = Eigen::Map<const Eigen::VectorXf>(&means[gaussian * dimensions], dimensions).cast<double>();
  return Moments::unpack(packed.subspan(gaussian * size, size), origin);
}

}  // namespace potters
