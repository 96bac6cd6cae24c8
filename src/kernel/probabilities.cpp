#include "kernel/probabilities.hpp"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/probabilities.cpp"
#include <hwy/foreach_target.h>

#include "kernel/logits-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// The last pixels of a plane, fewer than a vector, go through a buffer, so that they meet the same arithmetic.
HWY_INLINE Floats load_pixels(std::span<const float> plane, std::ptrdiff_t p) {
  if (HWY_LIKELY(p + kLanes <= std::ssize(plane))) return hn::LoadU(kFloat, &plane[p]);
  alignas(64) std::array<float, kLanes> rest{};
  std::copy(plane.begin() + p, plane.end(), rest.begin());
  return load(rest.data());
}

HWY_INLINE void store_pixels(Floats value, std::span<float> plane, std::ptrdiff_t p) {
  if (HWY_LIKELY(p + kLanes <= std::ssize(plane))) return hn::StoreU(value, kFloat, &plane[p]);
  alignas(64) std::array<float, kLanes> rest{};
  store(value, rest.data());
  std::copy_n(rest.begin(), std::ssize(plane) - p, plane.begin() + p);
}

HWY_INLINE Floats index_of(int k) { return broadcast(static_cast<float>(k)); }

HWY_INLINE Floats soft_logit(Floats p) {
  const Floats softening = broadcast(Calibration::kSoftening);
  return hn::Log(kFloat, (p + softening) / (broadcast(1) + softening - p));
}

}  // namespace

Patch spectral_posterior(const Patch& features, const Terms& terms) {
  Patch posterior(features.window, terms.classes + 1);
  posterior.valid = features.valid;
  const Workspace work(terms);
  for (std::ptrdiff_t first = 0; first < features.pixels(); first += kBatchPixels) {
    const std::ptrdiff_t size = std::min(kBatchPixels, features.pixels() - first);
    std::copy_n(&features.valid[first], size, work.valid);
    for (int i = 0; i < features.bands; ++i)
      std::copy_n(&features.band(i)[first], size, work.features + i * kBatchPixels);
    Prefetcher idle;
    compute_logits(terms, work, idle);
    exponentiate(terms.gaussians, work, idle);

    for (std::ptrdiff_t p = 0; p < size; p += kLanes) {
      const Floats normaliser = load(work.normaliser + p);
      for (int k = 0; k < terms.classes; ++k) {
        Floats mass = zero();
        for (int g = terms.first_of[k]; g < terms.first_of[k + 1]; ++g)
          mass = mass + load(work.logits + g * kBatchPixels + p);
        store_pixels(mass * normaliser, posterior.band(k), first + p);
      }
      const Floats log_sum = hn::Neg(hn::Log(kFloat, hn::Max(normaliser, broadcast(1e-9F))));
      store_pixels(hn::MulAdd(load(work.largest + p), broadcast(std::numbers::ln2_v<float>), log_sum),
                   posterior.band(terms.classes), first + p);
    }
  }
  return posterior;
}

Patch spectral_support(const Patch& features, const Terms& terms) {
  constexpr int kSpan = 2 * kSupportRadius + 1;
  const Patch posterior = HWY_NAMESPACE::spectral_posterior(features, terms);
  Patch support(features.window.grown(-kSupportRadius), terms.classes);
  copy_overlap(features.valid.data(), features.window, support.valid.data(), support.window);
  const std::ptrdiff_t wide = features.window.width;
  const std::ptrdiff_t width = support.window.width;

  std::vector<float> columns(wide + kLanes + kSpan);
  for (std::ptrdiff_t y = 0; y < support.window.height; ++y) {
    const auto row = [&](int k) { return support.band(k).subspan(y * width, width); };
    for (int k = 0; k < terms.classes; ++k) {
      // A vector may reach past the row's end, into the next row or the band of normalisers.
      const std::span<const float> plane =
          std::span(posterior.values).subspan(std::ptrdiff_t{k} * posterior.pixels());
      for (std::ptrdiff_t x = 0; x < wide; x += kLanes) {
        Floats sum = zero();
        POTTERS_UNROLL
        for (int dy = 0; dy < kSpan; ++dy) sum = sum + hn::LoadU(kFloat, &plane[(y + dy) * wide + x]);
        hn::StoreU(sum, kFloat, &columns[x]);
      }
      for (std::ptrdiff_t x = 0; x < width; x += kLanes) {
        Floats sum = zero();
        POTTERS_UNROLL
        for (int dx = 0; dx < kSpan; ++dx) sum = sum + hn::LoadU(kFloat, &columns[x + dx]);
        store_pixels(sum, row(k), x);
      }
    }
    for (std::ptrdiff_t x = 0; x < width; x += kLanes) {
      Floats all = broadcast(1e-9F);
      for (int k = 0; k < terms.classes; ++k) all = all + load_pixels(row(k), x);
      const Floats normaliser = broadcast(1) / all;
      for (int k = 0; k < terms.classes; ++k) store_pixels(load_pixels(row(k), x) * normaliser, row(k), x);
    }
  }
  return support;
}

Patch rank_classes(const Patch& probabilities, int classes) {
  Patch ranks(probabilities.window, kRankBands);
  ranks.valid = probabilities.valid;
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
                             std::span<const float> floors) {
  const int classes = support.bands;
  if (classes == 1) return;  // Its support is 1 already.
  const Floats one = broadcast(1);
  const Floats lead = broadcast(2e-4F);  // Survives the rounding of the files.
  const auto constant = [](double value) HWY_ATTR { return broadcast(static_cast<float>(value)); };

  for (std::ptrdiff_t p = 0; p < support.pixels(); p += kLanes) {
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
    const Floats odds_against = hn::Exp(kFloat, hn::Clamp(hn::Neg(logit), broadcast(-30), broadcast(30)));
    const Floats confidence = hn::Max(one / (one + odds_against), constant(1.0 / classes) + lead);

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

HWY_EXPORT(spectral_posterior);
HWY_EXPORT(spectral_support);
HWY_EXPORT(rank_classes);
HWY_EXPORT(calibrate_probabilities);

Patch spectral_posterior(const Patch& features, const Terms& terms) {
  return HWY_DYNAMIC_DISPATCH(spectral_posterior)(features, terms);
}

Patch spectral_support(const Patch& features, const Terms& terms) {
  return HWY_DYNAMIC_DISPATCH(spectral_support)(features, terms);
}

Patch rank_classes(const Patch& probabilities, int classes) {
  return HWY_DYNAMIC_DISPATCH(rank_classes)(probabilities, classes);
}

void calibrate_probabilities(Patch& support, const Patch& responsibilities, const Calibration& calibration,
                             std::span<const float> floors) {
  HWY_DYNAMIC_DISPATCH(calibrate_probabilities)(support, responsibilities, calibration, floors);
}

}  // namespace potters
#endif
