#include "method/kernel/affine.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/affine.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

template <int Rows>
HWY_INLINE void apply_rows(const AffineMap& map, const float* table, ConstFloatRun input, FloatRun output) {
  Floats sums[Rows][kUnroll];
  POTTERS_UNROLL
  for (int n = 0; n < Rows * kUnroll; ++n) sums[n / kUnroll][n % kUnroll] = broadcast(table[n / kUnroll]);
  for (int b = 0; b < input.bands; ++b) {
    table += AffineMap::kRows;
    POTTERS_UNROLL
    for (int u = 0; u < kUnroll; ++u) {
      const Floats x = read(input.band(b) + u * kLanes);
      POTTERS_UNROLL
      for (int r = 0; r < Rows; ++r) sums[r][u] = hn::MulAdd(broadcast(table[r]), x, sums[r][u]);
    }
  }
  const Floats least = broadcast(map.least);
  const Floats most = broadcast(map.most);
  POTTERS_UNROLL
  for (int n = 0; n < Rows * kUnroll; ++n)
    write(hn::Clamp(sums[n / kUnroll][n % kUnroll], least, most), output.band(n / kUnroll) + n % kUnroll * kLanes);
}

}  // namespace

void apply_affine(const AffineMap& map, ConstFloatRun input, FloatRun output) {
  assert(input.bands == map.inputs && output.bands == map.outputs);
  for (std::ptrdiff_t p = 0; p < input.pixels; p += kUnrolledPixels) {
    const ConstFloatRun from = input.part(p, kUnrolledPixels);
    const float* table = map.table.data();
    for (int first = 0; first < map.outputs; first += AffineMap::kRows) {
      const int rows = std::min(AffineMap::kRows, map.outputs - first);
      const FloatRun to = output.some_bands(first, rows).part(p, kUnrolledPixels);
      if (rows == 4) apply_rows<4>(map, table, from, to);
      if (rows == 3) apply_rows<3>(map, table, from, to);
      if (rows == 2) apply_rows<2>(map, table, from, to);
      if (rows == 1) apply_rows<1>(map, table, from, to);
      table += AffineMap::kRows * (1 + map.inputs);
    }
  }
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

AffineMap::AffineMap(const Matrix& weights, const Vector& bias, float least_output, float most_output)
    : inputs(static_cast<int>(weights.cols())),
      outputs(static_cast<int>(weights.rows())),
      least(least_output),
      most(most_output),
      table(std::size_t{kRows} * (1 + inputs) * ((outputs + kRows - 1) / kRows)) {
  for (int i = 0; i < outputs; ++i) {
    float* own = &table[i / kRows * kRows * (1 + inputs) + i % kRows];
    own[0] = bias.size() > 0 ? static_cast<float>(bias[i]) : 0;
    for (int b = 0; b < inputs; ++b) own[kRows * (1 + b)] = static_cast<float>(weights(i, b));
  }
}

POTTERS_DISPATCH(void, apply_affine, (const AffineMap& map, ConstFloatRun input, FloatRun output),
                 (map, input, output))

}  // namespace potters
#endif
