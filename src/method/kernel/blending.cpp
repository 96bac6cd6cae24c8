#include "method/kernel/blending.hpp"

#include <cmath>

#include "base/core/limits.hpp"
#include "method/kernel/densities.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/blending.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/wide-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// Keeps a likelihood, and a sum that is divided by, a normal number.
constexpr float kLeastLikelihood = kLeastDensity * kLeastDensity;

HWY_INLINE Wide floored(const Wide& likelihood) { return max(likelihood, kLeastLikelihood); }
HWY_INLINE Wide at(ConstFloatRun run, int band, std::ptrdiff_t p) { return Wide::read(run.band(band) + p); }

HWY_INLINE Wide largest_at(ConstFloatRun run, std::ptrdiff_t p) {
  Wide largest = at(run, 0, p);
  for (int k = 1; k < run.bands; ++k) largest = max(largest, at(run, k, p));
  return largest;
}

HWY_INLINE Wide sum_at(ConstFloatRun run, std::ptrdiff_t p) {
  Wide sum = at(run, 0, p);
  for (int k = 1; k < run.bands; ++k) sum = sum + at(run, k, p);
  return sum;
}

HWY_INLINE void scale_at(ConstFloatRun run, std::ptrdiff_t p, const Wide& scale, FloatRun scaled) {
  for (int k = 0; k < run.bands; ++k) (at(run, k, p) * scale).write(scaled.band(k) + p);
}

/// exp(`weight` × (logit - largest)), but at least kLeastDensity.
HWY_INLINE Wide ratio_to(const Wide& largest, const Wide& logit, float weight = 1) {
  return exp2(max((logit - largest) * (weight * kBitsInNat), std::log2(kLeastDensity)));
}

/// Writes the exponentials about the largest, and returns their sum.
HWY_INLINE Wide exponentiate_at(ConstFloatRun logits, std::ptrdiff_t p, float weight, FloatRun powers) {
  const Wide largest = largest_at(logits, p);
  Wide sum = 0;
  for (int k = 0; k < logits.bands; ++k) {
    const Wide power = ratio_to(largest, at(logits, k, p), weight);
    power.write(powers.band(k) + p);
    sum = sum + power;
  }
  return sum;
}

template <int Edge>
HWY_INLINE void sum_squares_of(std::span<const ConstFloatRun> rows, float* columns, FloatRun sums) {
  const int edge = Edge > 0 ? Edge : static_cast<int>(rows.size());
  const std::ptrdiff_t width = rows[0].pixels;
  for (int b = 0; b < sums.bands; ++b) {
    std::array<const float*, Edge> from{};
    for (int i = 0; i < Edge; ++i) from[i] = rows[i].band(b);
    const auto row = [&](int i) { return Edge > 0 ? from[i] : rows[i].band(b); };
    for (std::ptrdiff_t x = 0; x < width; x += kLanes) {
      Floats sum = read(row(0) + x);
      for (int i = 1; i < edge; ++i) sum = sum + read(row(i) + x);
      write(sum, columns + x);
    }
    float* to = sums.band(b);
    for (std::ptrdiff_t x = 0; x < sums.pixels; x += kLanes) {
      Floats sum = read(columns + x);
      for (int i = 1; i < edge; ++i) sum = sum + read(columns + x + i);
      write(sum, to + x);
    }
  }
}

}  // namespace

void take_logarithms(ConstFloatRun values, FloatRun logarithms) {
  for (int b = 0; b < values.bands; ++b) {
    for (std::ptrdiff_t p = 0; p < values.pixels; p += kWidePixels)
      (log2(floored(at(values, b, p))) * kNatsInBit).write(logarithms.band(b) + p);
  }
}

void take_exponentials(ConstFloatRun exponents, FloatRun values) {
  constexpr float kMostNats = 80;
  for (int b = 0; b < exponents.bands; ++b) {
    for (std::ptrdiff_t p = 0; p < exponents.pixels; p += kWidePixels)
      exp2(min(max(at(exponents, b, p), -kMostNats), kMostNats) * kBitsInNat).write(values.band(b) + p);
  }
}

void normalise(ConstFloatRun values, const std::uint8_t* valid, FloatRun probabilities) {
  for (std::ptrdiff_t p = 0; p < values.pixels; p += kWidePixels)
    scale_at(values, p, (valid != nullptr ? Wide::read(valid + p) : Wide(1)) / floored(sum_at(values, p)),
             probabilities);
}

void softmax(ConstFloatRun logits, float weight, const std::uint8_t* valid, FloatRun probabilities) {
  for (std::ptrdiff_t p = 0; p < logits.pixels; p += kWidePixels) {
    const Wide sum = exponentiate_at(logits, p, weight, probabilities);
    scale_at(probabilities, p, Wide::read(valid + p) / sum, probabilities);
  }
}

void sum_squares(std::span<const ConstFloatRun> rows, float* columns, FloatRun sums) {
  assert(rows[0].pixels + 1 == sums.pixels + std::ssize(rows));
  if (rows.size() == 3) return sum_squares_of<3>(rows, columns, sums);
  if (rows.size() == 5) return sum_squares_of<5>(rows, columns, sums);
  sum_squares_of<0>(rows, columns, sums);
}

void apply_priors(ConstFloatRun log_densities, ConstFloatRun shares, std::span<const float> log_priors,
                  FloatRun likelihoods, float* log_scale) {
  const int known = shares.bands + 1 - log_densities.bands;
  // The known classes' priors are folded into their group's, but for their ratios, which are moderate.
  const float of_known = std::ranges::max(log_priors.first(known));
  std::array<float, kMaxClasses> priors;  // NOLINT(*-member-init): only the known classes' are read.
  for (int k = 0; k < known; ++k) priors[k] = std::exp(log_priors[k] - of_known);
  for (std::ptrdiff_t p = 0; p < shares.pixels; p += kWidePixels) {
    const auto logit = [&](int group) HWY_ATTR {
      return at(log_densities, group, p) + (group == 0 ? of_known : log_priors[known + group - 1]);
    };
    Wide largest = logit(0);
    for (int group = 1; group < log_densities.bands; ++group) largest = max(largest, logit(group));
    const Wide known_scale = known == shares.bands ? Wide(1) : ratio_to(largest, logit(0));
    for (int k = 0; k < known; ++k)
      (max(at(shares, k, p) * priors[k], kLeastDensity) * known_scale).write(likelihoods.band(k) + p);
    for (int k = known; k < shares.bands; ++k)
      ratio_to(largest, logit(k - known + 1)).write(likelihoods.band(k) + p);
    largest.write(log_scale + p);
  }
}

void blend(ConstFloatRun likelihoods, const Blend& with, FloatRun blended) {
  const auto [other, classes, constant, weights, distances] = with;
  assert(std::ssize(classes) == other.bands && other.pixels == likelihoods.pixels &&
         std::ranges::is_sorted(classes));
  for (int k = 0, next = 0; k < likelihoods.bands; ++k) {
    if (next < other.bands && classes[next] == k) {
      ++next;
    } else {
      std::copy_n(likelihoods.band(k), likelihoods.pixels, blended.band(k));
    }
  }
  for (std::ptrdiff_t p = 0; p < likelihoods.pixels; p += kWidePixels) {
    Wide sum = 0;
    for (const int k : classes) sum = sum + at(likelihoods, k, p);
    const Wide to_own_scale = sum / max(sum_at(other, p), 1e-30F);
    const Wide weight = weights != nullptr ? Wide::read(weights + p) : Wide(constant);
    const Wide of_other = weight * to_own_scale;
    const Wide of_own = 1 - weight;
    for (int b = 0; b < other.bands; ++b)
      floored(mul_add(of_other, at(other, b, p), of_own * at(likelihoods, classes[b], p)))
          .write(blended.band(classes[b]) + p);
    if (distances == nullptr) continue;
    Wide distance = 0;
    for (int b = 0; b < other.bands; ++b)
      distance = distance + abs(mul_sub_from(at(other, b, p), to_own_scale, at(likelihoods, classes[b], p)));
    (distance / floored(sum + sum)).write(distances + p);
  }
}

void revise(ConstFloatRun likelihoods, ConstFloatRun additions, float power, float least_log, FloatRun revised) {
  if (additions.bands < likelihoods.bands) copy_run(likelihoods, revised);
  const ConstFloatRun before = likelihoods.some_bands(0, additions.bands);
  const FloatRun after = revised.some_bands(0, additions.bands);
  const float least = std::exp(least_log);
  for (std::ptrdiff_t p = 0; p < likelihoods.pixels; p += kWidePixels) {
    const Wide sum = floored(sum_at(before, p));
    const Wide to_probability = 1 / sum;
    for (int k = 0; k < before.bands; ++k)
      mul_add(power * kNatsInBit, log2(max(at(before, k, p) * to_probability, least)), at(additions, k, p))
          .write(after.band(k) + p);
    scale_at(after, p, sum / exponentiate_at(after, p, 1, after), after);
  }
}

void temper(ConstFloatRun likelihoods, const float* log_scale, const std::uint8_t* valid, float weight,
            FloatRun nats, float* offsets) {
  for (std::ptrdiff_t p = 0; p < likelihoods.pixels; p += kWidePixels) {
    const Wide largest = log2(floored(largest_at(likelihoods, p)));
    const Wide of_bit = Wide::read(valid + p) * (weight * kNatsInBit);
    for (int k = 0; k < likelihoods.bands; ++k)
      (min(log2(floored(at(likelihoods, k, p))) - largest, 0) * of_bit).write(nats.band(k) + p);
    ((log_scale != nullptr ? mul_add(Wide::read(log_scale + p), kBitsInNat, largest) : largest) * of_bit)
        .write(offsets + p);
  }
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

POTTERS_DISPATCH(void, take_logarithms, (ConstFloatRun values, FloatRun logarithms), (values, logarithms))
POTTERS_DISPATCH(void, take_exponentials, (ConstFloatRun exponents, FloatRun values), (exponents, values))
POTTERS_DISPATCH(void, normalise, (ConstFloatRun values, const std::uint8_t* valid, FloatRun probabilities),
                 (values, valid, probabilities))
POTTERS_DISPATCH(void, softmax,
                 (ConstFloatRun logits, float weight, const std::uint8_t* valid, FloatRun probabilities),
                 (logits, weight, valid, probabilities))
POTTERS_DISPATCH(void, sum_squares, (std::span<const ConstFloatRun> rows, float* columns, FloatRun sums),
                 (rows, columns, sums))
POTTERS_DISPATCH(void, apply_priors,
                 (ConstFloatRun log_densities, ConstFloatRun shares, std::span<const float> log_priors,
                  FloatRun likelihoods, float* log_scale),
                 (log_densities, shares, log_priors, likelihoods, log_scale))
POTTERS_DISPATCH(void, blend, (ConstFloatRun likelihoods, const Blend& with, FloatRun blended),
                 (likelihoods, with, blended))
POTTERS_DISPATCH(void, revise,
                 (ConstFloatRun likelihoods, ConstFloatRun additions, float power, float least_log,
                  FloatRun revised),
                 (likelihoods, additions, power, least_log, revised))
POTTERS_DISPATCH(void, temper,
                 (ConstFloatRun likelihoods, const float* log_scale, const std::uint8_t* valid, float weight,
                  FloatRun nats, float* offsets),
                 (likelihoods, log_scale, valid, weight, nats, offsets))

}  // namespace potters
#endif
