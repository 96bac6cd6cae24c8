#include "method/kernel/affine.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/affine.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

void transform_planes(std::span<const float> input, std::span<const float> centre, std::span<const float> weights,
                      float limit, std::span<float> output) {
  namespace hn = hwy::HWY_NAMESPACE;
  const std::size_t bands = centre.size();
  const std::size_t pixels = input.size() / bands;
  const std::size_t rows = weights.size() / bands;
  // Four outputs at a time share the loads. A short last group works its last row out again.
  const auto transform = [&](auto tag, std::size_t p) HWY_ATTR {
    for (std::size_t first = 0; first < rows; first += 4) {
      const auto row = [&](std::size_t i) { return std::min(first + i, rows - 1); };
      decltype(hn::Zero(tag)) sums[4] = {hn::Zero(tag), hn::Zero(tag), hn::Zero(tag), hn::Zero(tag)};
      for (std::size_t b = 0; b < bands; ++b) {
        const auto value = hn::LoadU(tag, &input[b * pixels + p]);
        const auto centred = hn::IfThenZeroElse(hn::IsNaN(value), value - hn::Set(tag, centre[b]));
#pragma GCC unroll 4
        for (std::size_t i = 0; i < 4; ++i)
          sums[i] = hn::MulAdd(hn::Set(tag, weights[row(i) * bands + b]), centred, sums[i]);
      }
#pragma GCC unroll 4
      for (std::size_t i = 0; i < 4; ++i)
        hn::StoreU(hn::Clamp(sums[i], hn::Set(tag, -limit), hn::Set(tag, limit)), tag,
                   &output[row(i) * pixels + p]);
    }
  };
  const hn::ScalableTag<float> whole;
  std::size_t p = 0;
  for (; p + hn::Lanes(whole) <= pixels; p += hn::Lanes(whole)) transform(whole, p);
  for (; p < pixels; ++p) transform(hn::CappedTag<float, 1>(), p);
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(transform_planes);

void transform_planes(std::span<const float> input, std::span<const float> centre, std::span<const float> weights,
                      float limit, std::span<float> output) {
  HWY_DYNAMIC_DISPATCH(transform_planes)(input, centre, weights, limit, output);
}

}  // namespace potters
#endif
