#include "evidence/features.hpp"

#include <algorithm>

#include "kernel/affine.hpp"

namespace potters {

Patch to_features(const Patch& bands, const Projection& projection) {
  Patch features(bands.window, projection.dimensions());
  features.valid = bands.valid;
  const std::vector<float> centre(projection.centre.begin(), projection.centre.end());
  const auto weights = projection.weights.reshaped<Eigen::RowMajor>();
  transform_planes(bands.values, centre, std::vector<float>(weights.begin(), weights.end()), kFeatureLimit,
                   features.values);
  return features;
}

void add_patch(std::span<double> packed, const Patch& patch) {
  // As a product of a few hundred pixels at a time with themselves, which is vectorised and stays in the cache.
  constexpr int kRun = 256;
  Matrix run(kRun, 1 + patch.bands);
  for (int first = 0; first < patch.pixels(); first += kRun) {
    const int size = std::min(kRun, patch.pixels() - first);
    run.col(0).setZero();
    for (int p = 0; p < size; ++p) run(p, 0) = patch.valid[first + p];
    for (int b = 0; b < patch.bands; ++b) {
      for (int p = 0; p < kRun; ++p) run(p, 1 + b) = p < size ? run(p, 0) * patch.band(b)[first + p] : 0;
    }
    double* next = packed.data();
    for (int i = 0; i <= patch.bands; ++i) *next++ += run.col(i).sum();
    for (int i = 1; i <= patch.bands; ++i) {
      for (int j = 1; j <= i; ++j) *next++ += run.col(i).dot(run.col(j));
    }
  }
}

}  // namespace potters
