#include "method/features/features.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "method/kernel/blending.hpp"

namespace potters {

Features::Features(const Patch& bands, const GapModel& gap_model)
    : values(Patch::like(bands, gap_model.projection().dimensions())), model(&gap_model) {
  Projector projector(gap_model);
  const FeatureRun found =
      projector.project(bands.run(), bands.valid.data(), BandScaling(Alignment::identity(bands.bands)));
  copy_run(found.values, values.run());
  copy_run(found.gaps, gaps.reshape(found.gaps.bands, bands.pixels()));
}

FeatureRun Features::run() const { return {values.run(), values.valid.data(), gaps.run(), model}; }

void softmax(Patch& logits) {
  RunBuffer<float> values(logits.bands, logits.pixels());
  RunBuffer<std::uint8_t> valid(1, logits.pixels());
  copy_run(logits.run(), values.run());
  std::ranges::copy(logits.valid, valid.run().values);
  softmax(values.run(), 1, valid.run().values, values.run());
  copy_run(values.run(), logits.run());
}

std::vector<float> largest_of(const Patch& patch, std::span<const float> offsets) {
  std::vector<float> largest(patch.pixels(), -1e30F);
  for (int b = 0; b < patch.bands; ++b) {
    std::ranges::transform(patch.band(b), largest, largest.begin(),
                           [offset = offsets.empty() ? 0 : offsets[b]](float value, float best) {
                             return std::max(best, value + offset);
                           });
  }
  return largest;
}

Patch as_patch(const Matrix& points) {
  Patch patch({0, 0, static_cast<int>(points.cols()), 1}, static_cast<int>(points.rows()));
  std::ranges::fill(patch.valid, 1);
  for (int i = 0; i < patch.bands; ++i) std::ranges::copy(points.row(i), patch.band(i).begin());
  return patch;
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
      for (int p = 0; p < kRun; ++p) run(p, 1 + b) = p < size && run(p, 0) != 0 ? patch.band(b)[first + p] : 0;
    }
    double* next = packed.data();
    for (int i = 0; i <= patch.bands; ++i) *next++ += run.col(i).sum();
    for (int i = 1; i <= patch.bands; ++i) {
      for (int j = 1; j <= i; ++j) *next++ += run.col(i).dot(run.col(j));
    }
  }
}

}  // namespace potters
