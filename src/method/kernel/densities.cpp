#include "method/kernel/densities.hpp"
#include <cassert>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/densities.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/logits-inl.hpp"
#include "method/kernel/statistics-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

constexpr float kNoDensity = -1e30F;

/// Leaves each Gaussian's logit for the batch from `first` on in the workspace. Given `scales`, fills a row of it
/// for each Gaussian with the Student-t's expected scale.
HWY_NOINLINE void evaluate_batch(const Patch& features, std::ptrdiff_t first, const Terms& terms,
                                 const Tails& tails, const Workspace& work, float* scales) {
  const std::ptrdiff_t size = std::min(kBatchPixels, features.pixels() - first);
  for (int i = 0; i < features.bands; ++i)
    std::copy_n(&features.band(i)[first], size, work.features + i * kBatchPixels);
  Prefetcher idle;
  compute_logits(terms, work, idle);
  if (tails.degrees == 0) return;

  const Floats to_stretch = broadcast(static_cast<float>(2 * std::numbers::ln2 / tails.degrees));
  const Floats power = broadcast(static_cast<float>((tails.degrees + tails.dimensions) / 2));
  const Floats central_scale = broadcast(static_cast<float>(1 + tails.dimensions / tails.degrees));
  for (std::ptrdiff_t g = 0; g < terms.gaussians; ++g) {
    const Floats constant = broadcast(terms.constants[g]);
    float* logits = work.logits;
    for (std::ptrdiff_t at = g * kBatchPixels; at < (g + 1) * kBatchPixels; at += kLanes) {
      const Floats stretch = hn::MulAdd(constant - load(logits + at), to_stretch, broadcast(1));
      store(hn::NegMulAdd(power, log2(stretch), constant), logits + at);
      if (scales != nullptr) hn::StoreU(central_scale / stretch, kFloat, scales + at);
    }
  }
}

/// Replaces one vector of a class's logits by their exponentials about the largest. Returns the sum of those.
HWY_INLINE Floats exponentiate_class(const Terms& terms, int k, float* logits, Floats& largest) {
  float* const begin = logits + terms.first_of[k] * kBatchPixels;
  float* const end = logits + terms.first_of[k + 1] * kBatchPixels;
  largest = broadcast(kNoDensity);
  for (const float* row = begin; row < end; row += kBatchPixels) largest = hn::Max(largest, load(row));
  Floats sum = broadcast(1e-20F);
  for (float* row = begin; row < end; row += kBatchPixels) {
    const Floats power = exp2(load(row) - largest);
    store(power, row);
    sum = sum + power;
  }
  return sum;
}

}  // namespace

Patch class_log_densities(const Patch& features, const Terms& terms, const Tails& tails) {
  Patch densities = Patch::like(features, terms.classes);
  assert(features.bands == terms.dimensions);
  const Workspace work(terms);
  for (std::ptrdiff_t first = 0; first < features.pixels(); first += kBatchPixels) {
    evaluate_batch(features, first, terms, tails, work, nullptr);
    for (int k = 0; k < terms.classes; ++k) {
      // A row at a time, so that no vector waits for another.
      const float* const begin = work.logits + terms.first_of[k] * kBatchPixels;
      const float* const end = work.logits + terms.first_of[k + 1] * kBatchPixels;
      Floats largest[kBatchPixels / kLanes];
      Floats sums[kBatchPixels / kLanes];
      const auto for_each_vector = [](auto&& visit) HWY_ATTR {
        for (std::ptrdiff_t v = 0; v < kBatchPixels / kLanes; ++v) visit(v);
      };
      for_each_vector([&](auto v) HWY_ATTR {
        largest[v] = broadcast(kNoDensity);
        sums[v] = broadcast(1e-20F);
      });
      for (const float* row = begin; row < end; row += kBatchPixels)
        for_each_vector([&](auto v) HWY_ATTR { largest[v] = hn::Max(largest[v], load(row + v * kLanes)); });
      for (const float* row = begin; row < end; row += kBatchPixels)
        for_each_vector([&](auto v) HWY_ATTR { sums[v] = sums[v] + exp2(load(row + v * kLanes) - largest[v]); });
      const std::span<float> plane = densities.band(k);
      for (std::ptrdiff_t v = 0; v * kLanes < std::min(kBatchPixels, features.pixels() - first); ++v)
        store_pixels((largest[v] + log2(sums[v])) * broadcast(std::numbers::ln2_v<float>), plane,
                     first + v * kLanes);
    }
  }
  return densities;
}

MixtureSums mixture_sums(const Patch& features, const Terms& terms, const Tails& tails, const Patch* shares) {
  constexpr std::ptrdiff_t kPixelsInSinglePrecision = 256 * kBatchPixels;
  MixtureSums sums{std::vector<double>(std::ptrdiff_t{terms.gaussians} * packed_size(terms.dimensions)),
                   std::vector<double>(terms.gaussians)};
  const Workspace work(terms);
  std::fill_n(work.normaliser, kBatchPixels, 1);
  std::vector<float> scales(terms.gaussians * kBatchPixels, 1);
  for (std::ptrdiff_t first = 0; first < features.pixels(); first += kBatchPixels) {
    const std::ptrdiff_t size = std::min(kBatchPixels, features.pixels() - first);
    std::fill(std::copy_n(&features.valid[first], size, work.valid), work.valid + kBatchPixels, 0);
    evaluate_batch(features, first, terms, tails, work, scales.data());
    for (int k = 0; k < terms.classes; ++k) {
      for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kLanes) {
        const Floats share = shares != nullptr && p < size ? load_pixels(shares->band(k), first + p) : broadcast(1);
        Floats largest;
        store(share * load(work.valid + p) / exponentiate_class(terms, k, work.logits + p, largest),
              work.largest + p);
      }
      for (std::ptrdiff_t g = terms.first_of[k]; g < terms.first_of[k + 1]; ++g) {
        Floats mass = zero();
        for (std::ptrdiff_t p = 0, at = g * kBatchPixels; p < kBatchPixels; p += kLanes, at += kLanes) {
          const Floats responsibility = load(work.logits + at) * load(work.largest + p);
          mass = mass + responsibility;
          store(responsibility * hn::LoadU(kFloat, &scales[at]), work.logits + at);
        }
        sums.masses[g] += total(mass);
      }
    }
    Prefetcher idle;
    add_statistics(terms, work, idle);
    if ((first + kBatchPixels) % kPixelsInSinglePrecision == 0) collect_statistics(terms, work, sums.moments);
  }
  collect_statistics(terms, work, sums.moments);
  return sums;
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(class_log_densities);
HWY_EXPORT(mixture_sums);

Patch class_log_densities(const Patch& features, const Terms& terms, const Tails& tails) {
  return HWY_DYNAMIC_DISPATCH(class_log_densities)(features, terms, tails);
}

MixtureSums mixture_sums(const Patch& features, const Terms& terms, const Tails& tails, const Patch* shares) {
  return HWY_DYNAMIC_DISPATCH(mixture_sums)(features, terms, tails, shares);
}

}  // namespace potters
#endif
