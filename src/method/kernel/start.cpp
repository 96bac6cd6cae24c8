#include "method/kernel/start.hpp"

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/start.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// Stores one vector of pixels' squared distance from each centre, and returns the least.
HWY_INLINE Floats measure_distances(const Patch& features, std::ptrdiff_t p, const Centres& centres,
                                    float* distances) {
  const int dimensions = features.bands;
  for (int k = 0; k < centres.size; ++k) hn::StoreU(zero(), kFloat, distances + k * kLanes);
  for (int i = 0; i < dimensions; ++i) {
    const Floats x = load_pixels(features.band(i), p);
    const Floats weight = broadcast(centres.weights[i]);
    const float* place = &centres.places[i];
    for (float* sum = distances; sum < distances + centres.size * kLanes; sum += kLanes, place += dimensions) {
      const Floats step = x - broadcast(*place);
      hn::StoreU(hn::LoadU(kFloat, sum) + weight * (step * step), kFloat, sum);
    }
  }
  Floats least = hn::LoadU(kFloat, distances);
  for (int k = 1; k < centres.size; ++k) least = hn::Min(least, hn::LoadU(kFloat, distances + k * kLanes));
  return least;
}

/// As Random::uniform, to single precision.
HWY_INLINE Floats to_uniform(const std::uint32_t* draws) {
  const auto bits = hn::LoadU(hn::RebindToUnsigned<FloatTag>(), draws);
  const auto as_float = [](auto part) HWY_ATTR { return hn::ConvertTo(kFloat, hn::BitCast(kInteger, part)); };
  const Floats low = as_float(hn::ShiftRight<16>(hn::ShiftLeft<16>(bits))) + broadcast(0.5F);
  return hn::MulAdd(as_float(hn::ShiftRight<16>(bits)), broadcast(0x1p-16F), low * broadcast(0x1p-32F));
}

}  // namespace

Buffer<float> least_distances(const Patch& features, const Centres& centres) {
  Buffer<float> least(features.pixels());
  std::vector<float> distances(centres.size * kLanes);
  for (std::ptrdiff_t p = 0; p < features.pixels(); p += kLanes)
    store_pixels(measure_distances(features, p, centres, distances.data()), least, p);
  return least;
}

std::vector<Share> draw_shares(const Patch& features, const Centres& centres, float unit, int classes,
                               std::uint64_t seed) {
  constexpr float kNoiseWeight = 0.5;  // w
  const Window& w = features.window;
  const int padded = divide_up(classes, 4) * 4;
  std::vector<Share> planes(w.area() * classes);
  std::vector<std::uint32_t> draws(padded * kLanes);
  std::vector<float> values(padded * kLanes);
  std::vector<float> noise(padded * kLanes);
  for (std::ptrdiff_t y = 0; y < w.height; ++y) {
    for (std::ptrdiff_t x = 0; x < w.width; x += kLanes) {
      const std::ptrdiff_t p = y * w.width + x;
      const std::ptrdiff_t lanes = std::min(kLanes, w.width - x);
      Floats least = measure_distances(features, p, centres, values.data());
      if (classes > centres.size) least = hn::Min(least, broadcast(unit));
      std::fill(values.begin() + centres.size * kLanes, values.end(), unit);

      // The squares of Random::normal's pairs. Normalised, they are Dirichlet.
      Random::fill(seed, Purpose::start, w.x + static_cast<int>(x), w.y + static_cast<int>(y), kLanes, draws);
      for (std::ptrdiff_t k = 0; k < classes * kLanes; k += 2 * kLanes) {
        const Floats radius = hn::Max(log2(to_uniform(&draws[k])) * broadcast(-1), broadcast(1e-9F));
        const Floats cosine =
            hn::Cos(kFloat, to_uniform(&draws[k + kLanes]) * broadcast(2 * std::numbers::pi_v<float>));
        hn::StoreU(radius * cosine * cosine, kFloat, &noise[k]);
        hn::StoreU(radius * hn::NegMulAdd(cosine, cosine, broadcast(1)), kFloat, &noise[k + kLanes]);
      }
      Floats all_values = zero();
      Floats all_noise = broadcast(1e-30F);
      for (std::ptrdiff_t k = 0; k < classes * kLanes; k += kLanes) {
        const Floats power = quick_exp((least - hn::LoadU(kFloat, &values[k])) * broadcast(1 / unit));
        hn::StoreU(power, kFloat, &values[k]);
        all_values = all_values + power;
        all_noise = all_noise + hn::LoadU(kFloat, &noise[k]);
      }
      alignas(64) std::array<float, kLanes> wholes{};
      for (std::ptrdiff_t lane = 0; lane < lanes; ++lane)
        wholes[lane] = features.valid[p + lane] != 0 ? kWholeShare / (1 + kNoiseWeight) : 0;
      const Floats of_value = load(wholes.data()) / all_values;
      const Floats of_noise = load(wholes.data()) * broadcast(kNoiseWeight) / all_noise;
      for (std::ptrdiff_t k = 0; k < classes; ++k) {
        const auto shares = hn::NearestInt(hn::MulAdd(hn::LoadU(kFloat, &values[k * kLanes]), of_value,
                                                      hn::LoadU(kFloat, &noise[k * kLanes]) * of_noise));
        std::array<Share, kLanes> rest{};
        Share* target = &planes[k * w.area() + p];
        store_shares(shares, lanes == kLanes ? target : rest.data());
        if (lanes < kLanes) std::copy_n(rest.begin(), lanes, target);
      }
    }
  }
  return planes;
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(least_distances);
HWY_EXPORT(draw_shares);

Centres::Centres(const Matrix& means, const Vector& variances)
    : size(static_cast<int>(means.cols())), places(means.data(), means.data() + means.size()) {
  for (const double variance : variances) weights.push_back(static_cast<float>(variance / variances[0]));
}

Buffer<float> least_distances(const Patch& features, const Centres& centres) {
  return HWY_DYNAMIC_DISPATCH(least_distances)(features, centres);
}

std::vector<Share> draw_shares(const Patch& features, const Centres& centres, float unit, int classes,
                               std::uint64_t seed) {
  return HWY_DYNAMIC_DISPATCH(draw_shares)(features, centres, unit, classes, seed);
}

}  // namespace potters
#endif
