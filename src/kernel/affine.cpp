#include "kernel/affine.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/affine.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

void transform_planes(std::span<const float> input, std::span<const float> centre, std::span<const float> weights,
                      float limit, std::span<float> output) {
  namespace hn = hwy::HWY_NAMESPACE;
  const std::size_t bands = centre.size();
  const std::size_t pixels = input.size() / bands;
  const auto transform = [&](auto tag, std::size_t p) HWY_ATTR {
    for (std::size_t i = 0; i * bands < weights.size(); ++i) {
      auto sum = hn::Zero(tag);
      for (std::size_t b = 0; b < bands; ++b) {
        const auto centred = hn::LoadU(tag, &input[b * pixels + p]) - hn::Set(tag, centre[b]);
        sum = hn::MulAdd(hn::Set(tag, weights[i * bands + b]), centred, sum);
      }
      hn::StoreU(hn::Clamp(sum, hn::Set(tag, -limit), hn::Set(tag, limit)), tag, &output[i * pixels + p]);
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
