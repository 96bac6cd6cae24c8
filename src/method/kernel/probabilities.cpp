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

Patch rank_classes(const Patch& probabilities, int classes) {
  Patch ranks = Patch::like(probabilities, kRankBands);
  for (std::ptrdiff_t p = 0; p < ranks.pixels(); p += kLanes) {
    Floats best = broadcast(-1);
    Floats second = best;
    Floats best_class = zero();
    Floats second_class = zero();
    Floats entropy = zero();
    for (int k = 0; k < classes; ++k) {
      const Floats value = load_pixels(probabilities.band(k), p);
      second_class =
          hn::IfThenElse(value > best, best_class, hn::IfThenElse(value > second, index_of(k), second_class));
      best_class = hn::IfThenElse(value > best, index_of(k), best_class);
      second = hn::Max(second, hn::Min(best, value));
      best = hn::Max(best, value);
      entropy = hn::NegMulAdd(value, hn::Log(kFloat, hn::Max(value, broadcast(1e-30F))), entropy);
    }
    store_pixels(best_class, ranks.band(kBestClass), p);
    store_pixels(second_class, ranks.band(kSecondClass), p);
    store_pixels(best, ranks.band(kBestProbability), p);
    store_pixels(hn::Max(entropy, zero()), ranks.band(kEntropy), p);
  }
  return ranks;
}

void calibrate_probabilities(Patch& support, const Patch& responsibilities, const Calibration& calibration,
                             std::span<const float> floors, std::span<const float> doubt, float step) {
  const int classes = support.bands;
  assert(responsibilities.bands == classes && responsibilities.pixels() == support.pixels() &&
         std::ssize(floors) == classes);
  if (classes == 1) {
    std::ranges::fill(support.values, 1);
    return;
  }
  const Floats one = broadcast(1);
  const Floats lead = broadcast(2e-4F);  // Survives the rounding of the files.
  const auto constant = [](double value) HWY_ATTR { return broadcast(static_cast<float>(value)); };

  for (std::ptrdiff_t p = 0; p < support.pixels(); p += kLanes) {
    Floats all_support = broadcast(1e-9F);
    for (int k = 0; k < classes; ++k) all_support = all_support + load_pixels(support.band(k), p);
    const Floats to_share = one / all_support;
    for (int k = 0; k < classes; ++k) store_pixels(load_pixels(support.band(k), p) * to_share, support.band(k), p);

    Floats mapped = zero();
    Floats own_responsibility = broadcast(-1);
    Floats own_support = zero();
    for (int k = 0; k < classes; ++k) {
      const Floats responsibility = load_pixels(responsibilities.band(k), p);
      const auto leads = responsibility > own_responsibility;
      mapped = hn::IfThenElse(leads, index_of(k), mapped);
      own_support = hn::IfThenElse(leads, load_pixels(support.band(k), p), own_support);
      own_responsibility = hn::Max(own_responsibility, responsibility);
    }
    const Floats logit = constant(calibration.intercept) +
                         constant(calibration.slopes[0]) * soft_logit(own_support) +
                         constant(calibration.slopes[1]) * soft_logit(own_responsibility);
    const Floats odds_against = quick_exp(hn::Clamp(hn::Neg(logit), broadcast(-30), broadcast(30)));
    const Floats belief = doubt.empty() ? one : quick_exp(hn::Neg(load_pixels(doubt, p)));
    Floats confidence = belief / (one + odds_against);
    if (step > 0) {
      const Floats steps = hn::Floor(hn::Min(confidence, constant(1 - step / 2)) * constant(1 / step));
      confidence = hn::MulAdd(steps, constant(step), constant(step / 2));
    }
    confidence = hn::Max(confidence, constant(1.0 / classes) + lead);

    const auto rival = [&](int k) HWY_ATTR {
      return hn::IfThenZeroElse(mapped == index_of(k), load_pixels(support.band(k), p) + broadcast(floors[k]));
    };
    Floats all_rivals = zero();
    Floats strongest = zero();
    for (int k = 0; k < classes; ++k) {
      all_rivals = all_rivals + rival(k);
      strongest = hn::Max(strongest, rival(k));
    }
    const Floats scale = (one - confidence) / all_rivals;
    const Floats even = (one - confidence) / index_of(classes - 1);
    const Floats excess = hn::Max(strongest * scale - (confidence - lead), zero());
    const Floats blend = hn::Min(excess / hn::Max(strongest * scale - even, broadcast(1e-9F)), one);
    for (int k = 0; k < classes; ++k) {
      const Floats share = rival(k) * scale;
      store_pixels(hn::IfThenElse(mapped == index_of(k), confidence, hn::MulAdd(blend, even - share, share)),
                   support.band(k), p);
    }
  }
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(rank_classes);
HWY_EXPORT(calibrate_probabilities);

Patch rank_classes(const Patch& probabilities, int classes) {
  return HWY_DYNAMIC_DISPATCH(rank_classes)(probabilities, classes);
}

void calibrate_probabilities(Patch& support, const Patch& responsibilities, const Calibration& calibration,
                             std::span<const float> floors, std::span<const float> doubt, float step) {
  HWY_DYNAMIC_DISPATCH(calibrate_probabilities)(support, responsibilities, calibration, floors, doubt, step);
}

}  // namespace potters
#endif
