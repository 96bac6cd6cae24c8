#include "method/adaptation/square_sample.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"

namespace potters {

SquareSample::SquareSample(Features all)
    : features(std::move(all)), pixels(features.values.pixels() / Squares::kPixels) {
  const auto validity = [&](int square) {
    return std::span(features.values.valid).subspan(std::size_t{1} * square * Squares::kPixels, Squares::kPixels);
  };
  for (int s = 0; s < size(); ++s) pixels[s] = static_cast<double>(std::ranges::count(validity(s), 1));
  const double usual = ratio(pixels.squaredNorm(), pixels.sum());
  for (int s = 0; s < size(); ++s) {
    if (2 * pixels[s] >= usual) continue;
    std::ranges::fill(validity(s), 0);
    pixels[s] = 0;
  }
}

Vector SquareSample::means(std::span<const float> plane) const {
  Vector sums = Vector::Zero(size());
  for (int p = 0; p < features.values.pixels(); ++p)
    sums[p / Squares::kPixels] += features.values.valid[p] != 0 ? plane[p] : 0;
  return sums.cwiseQuotient(pixels.cwiseMax(1));
}

Vector SquareSample::best_densities(const Patch& densities) const { return means(largest_of(densities)); }

Squares SquareSample::moments(const std::vector<int>& chosen, const Vector& log_densities) const {
  const Patch& values = features.values;
  const std::size_t packed = packed_size(values.bands);
  Squares squares{Matrix::Zero(packed, count(chosen)), log_densities(chosen)};
  std::vector<float> x(values.bands);
  for (int i = 0; i < count(chosen); ++i) {
    for (int p = chosen[i] * Squares::kPixels; p < (chosen[i] + 1) * Squares::kPixels; ++p) {
      values.get(p, x);
      if (values.valid[p] != 0) add_point<float>({&squares.sums(0, i), packed}, x);
    }
  }
  return squares;
}

}  // namespace potters
