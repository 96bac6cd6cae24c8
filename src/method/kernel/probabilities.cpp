#include "method/kernel/probabilities.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/probabilities.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

HWY_INLINE Floats index_of(int k) { return broadcast(static_cast<float>(k)); }

HWY_INLINE Floats soft_logit(Floats p) {
  const Floats softening = broadcast(Calibration::kSoftening);
  return quick_log((p + softening) / (broadcast(1) + softening - p));
}

}  // namespace

void find_likeliest(ConstFloatRun values, float* classes, float* largest) {
  for (std::ptrdiff_t p = 0; p < values.pixels; p += kLanes) {
    Floats best = read(values.values + p);
    Floats best_class = zero();
    for (int k = 1; k < values.bands; ++k) {
      const Floats value = read(values.band(k) + p);
      best_class = hn::IfThenElse(value > best, index_of(k), best_class);
      best = hn::Max(best, value);
    }
    write(best_class, classes + p);
    write(best, largest + p);
  }
}

void find_second(ConstFloatRun probabilities, const float* mapped, float* confidence, float* second) {
  for (std::ptrdiff_t p = 0; p < probabilities.pixels; p += kLanes) {
    const Floats first_class = read(mapped + p);
    Floats own = zero();
    Floats best = broadcast(-1);
    Floats best_class = broadcast(NAN);
    for (int k = 0; k < probabilities.bands; ++k) {
      const Floats value = read(probabilities.band(k) + p);
      const auto is_first = first_class == index_of(k);
      const Floats rival = hn::IfThenElse(is_first, broadcast(-1), value);
      own = hn::IfThenElse(is_first, value, own);
      best_class = hn::IfThenElse(rival > best, index_of(k), best_class);
      best = hn::Max(best, rival);
    }
    write(own, confidence + p);
    write(best_class, second + p);
  }
}

void find_entropy(ConstFloatRun probabilities, float* entropy) {
  for (std::ptrdiff_t p = 0; p < probabilities.pixels; p += kLanes) {
    Floats bits = zero();
    for (int k = 0; k < probabilities.bands; ++k) {
      const Floats value = read(probabilities.band(k) + p);
      bits = hn::NegMulAdd(value, log2(hn::Max(value, broadcast(1e-30F))), bits);
    }
    write(hn::Max(bits * broadcast(std::numbers::ln2_v<float>), zero()), entropy + p);
  }
}

void calibrate_probabilities(ConstFloatRun support, const ConfidenceInputs& inputs, const Calibration& calibration,
                             FloatRun probabilities) {
  const int classes = support.bands;
  const std::span<const float> floors = inputs.floors;
  const float step = inputs.step;
  assert(probabilities.bands == classes && std::ssize(floors) == classes);
  if (classes == 1) return fill_run(probabilities, 1);
  const Floats one = broadcast(1);
  const Floats lead = broadcast(2e-4F);  // Survives the rounding of the files.
  const auto constant = [](double value) HWY_ATTR { return broadcast(static_cast<float>(value)); };

  for (std::ptrdiff_t p = 0; p < support.pixels; p += kLanes) {
    const Floats mapped = read(inputs.mapped + p);
    Floats all_support = broadcast(1e-9F);
    Floats own_support = zero();
    for (int k = 0; k < classes; ++k) {
      const Floats value = read(support.band(k) + p);
      all_support = all_support + value;
      own_support = hn::IfThenElse(mapped == index_of(k), value, own_support);
    }
    const Floats to_share = one / all_support;
    Floats logit = hn::MulAdd(constant(calibration.slopes[0]), soft_logit(own_support * to_share),
                              constant(calibration.intercept));
    if (calibration.slopes[1] != 0)
      logit = hn::MulAdd(constant(calibration.slopes[1]), soft_logit(read(inputs.responsibility + p)), logit);
    const Floats odds_against = quick_exp(hn::Clamp(hn::Neg(logit), broadcast(-30), broadcast(30)));
    const Floats belief = inputs.doubt == nullptr ? one : quick_exp(hn::Neg(read(inputs.doubt + p)));
    Floats confidence = belief / (one + odds_against);
    if (step > 0) {
      const Floats steps = hn::Floor(hn::Min(confidence, constant(1 - step / 2)) * constant(1 / step));
      confidence = hn::MulAdd(steps, constant(step), constant(step / 2));
    }
    confidence = hn::Max(confidence, constant(1.0 / classes) + lead);

    Floats all_rivals = zero();
    Floats strongest = zero();
    for (int k = 0; k < classes; ++k) {
      const Floats rival = hn::IfThenZeroElse(
          mapped == index_of(k), hn::MulAdd(read(support.band(k) + p), to_share, broadcast(floors[k])));
      write(rival, probabilities.band(k) + p);
      all_rivals = all_rivals + rival;
      strongest = hn::Max(strongest, rival);
    }
    const Floats scale = (one - confidence) / all_rivals;
    const Floats even = (one - confidence) / index_of(classes - 1);
    const Floats excess = hn::Max(strongest * scale - (confidence - lead), zero());
    const Floats blend = hn::Min(excess / hn::Max(strongest * scale - even, broadcast(1e-9F)), one);
    for (int k = 0; k < classes; ++k) {
      const Floats share = read(probabilities.band(k) + p) * scale;
      write(hn::IfThenElse(mapped == index_of(k), confidence, hn::MulAdd(blend, even - share, share)),
            probabilities.band(k) + p);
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
