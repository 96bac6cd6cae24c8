#include "method/kernel/probabilities.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/probabilities.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/wide-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

HWY_INLINE Wide index_of(int k) { return static_cast<float>(k); }

HWY_INLINE Wide soft_logit_in_bits(const Wide& p) {
  constexpr auto kSoftening = static_cast<float>(Calibration::kSoftening);
  return log2((p + kSoftening) / (1 + kSoftening - p));
}

/// That of the mapped class, before it is kept first.
HWY_INLINE Wide confidence_at(const Wide& support, const ConfidenceInputs& inputs, const Calibration& calibration,
                              std::ptrdiff_t p) {
  constexpr float kMostBits = 43;
  const auto [on_support, on_responsibility] = calibration.slopes;
  Wide bits = mul_add(static_cast<float>(on_support), soft_logit_in_bits(support),
                      static_cast<float>(calibration.intercept) * kBitsInNat);
  if (on_responsibility != 0)
    bits = mul_add(static_cast<float>(on_responsibility), soft_logit_in_bits(Wide::read(inputs.responsibility + p)),
                   bits);
  const Wide belief =
      inputs.doubt == nullptr ? Wide(1) : exp2(max(Wide::read(inputs.doubt + p) * -kBitsInNat, -kMostBits));
  const Wide confidence = belief / (1 + exp2(min(max(0 - bits, -kMostBits), kMostBits)));
  const float step = inputs.step;
  return step > 0 ? mul_add(floor(min(confidence, 1 - step / 2) * (1 / step)), step, step / 2) : confidence;
}

}  // namespace

void find_likeliest(ConstFloatRun values, float* classes, float* largest) {
  for (std::ptrdiff_t p = 0; p < values.pixels; p += kWidePixels) {
    Wide best = Wide::read(values.values + p);
    Wide best_class = 0;
    for (int k = 1; k < values.bands; ++k) {
      const Wide value = Wide::read(values.band(k) + p);
      best_class = if_greater(value, best, index_of(k), best_class);
      best = max(best, value);
    }
    best_class.write(classes + p);
    best.write(largest + p);
  }
}

void find_second(ConstFloatRun probabilities, const float* mapped, float* confidence, float* second) {
  for (std::ptrdiff_t p = 0; p < probabilities.pixels; p += kWidePixels) {
    const Wide first_class = Wide::read(mapped + p);
    Wide own = 0;
    Wide best = -1;
    Wide best_class = NAN;
    for (int k = 0; k < probabilities.bands; ++k) {
      const Wide value = Wide::read(probabilities.band(k) + p);
      const Wide rival = if_equal(first_class, index_of(k), -1, value);
      own = if_equal(first_class, index_of(k), value, own);
      best_class = if_greater(rival, best, index_of(k), best_class);
      best = max(best, rival);
    }
    own.write(confidence + p);
    best_class.write(second + p);
  }
}

void find_entropy(ConstFloatRun probabilities, float* entropy) {
  for (std::ptrdiff_t p = 0; p < probabilities.pixels; p += kWidePixels) {
    Wide bits = 0;
    for (int k = 0; k < probabilities.bands; ++k) {
      const Wide value = Wide::read(probabilities.band(k) + p);
      bits = mul_sub_from(value, log2(max(value, 1e-30F)), bits);
    }
    max(bits * kNatsInBit, 0).write(entropy + p);
  }
}

void calibrate_probabilities(ConstFloatRun support, const ConfidenceInputs& inputs, const Calibration& calibration,
                             FloatRun probabilities) {
  constexpr float kLead = 2e-4F;  // Survives the rounding of the files.
  const int classes = support.bands;
  assert(probabilities.bands == classes && std::ssize(inputs.floors) == classes);
  if (classes == 1) return fill_run(probabilities, 1);

  for (std::ptrdiff_t p = 0; p < support.pixels; p += kWidePixels) {
    const Wide mapped = Wide::read(inputs.mapped + p);
    Wide all_support = 1e-9F;
    Wide own_support = 0;
    for (int k = 0; k < classes; ++k) {
      const Wide value = Wide::read(support.band(k) + p);
      all_support = all_support + value;
      own_support = if_equal(mapped, index_of(k), value, own_support);
    }
    const Wide to_share = 1 / all_support;
    const Wide confidence = max(confidence_at(own_support * to_share, inputs, calibration, p),
                                1.0F / static_cast<float>(classes) + kLead);

    Wide all_rivals = 0;
    Wide strongest = 0;
    for (int k = 0; k < classes; ++k) {
      const Wide rival =
          if_equal(mapped, index_of(k), 0, mul_add(Wide::read(support.band(k) + p), to_share, inputs.floors[k]));
      rival.write(probabilities.band(k) + p);
      all_rivals = all_rivals + rival;
      strongest = max(strongest, rival);
    }
    const Wide scale = (1 - confidence) / all_rivals;
    const Wide even = (1 - confidence) / index_of(classes - 1);
    const Wide excess = max(strongest * scale - (confidence - kLead), 0);
    const Wide evening = min(excess / max(strongest * scale - even, 1e-9F), 1);
    for (int k = 0; k < classes; ++k) {
      const Wide share = Wide::read(probabilities.band(k) + p) * scale;
      if_equal(mapped, index_of(k), confidence, mul_add(evening, even - share, share))
          .write(probabilities.band(k) + p);
    }
  }
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

POTTERS_DISPATCH(void, find_likeliest, (ConstFloatRun values, float* classes, float* largest),
                 (values, classes, largest))
POTTERS_DISPATCH(void, find_second,
                 (ConstFloatRun probabilities, const float* mapped, float* confidence, float* second),
                 (probabilities, mapped, confidence, second))
POTTERS_DISPATCH(void, find_entropy, (ConstFloatRun probabilities, float* entropy), (probabilities, entropy))
POTTERS_DISPATCH(void, calibrate_probabilities,
                 (ConstFloatRun support, const ConfidenceInputs& inputs, const Calibration& calibration,
                  FloatRun probabilities),
                 (support, inputs, calibration, probabilities))

}  // namespace potters
#endif
