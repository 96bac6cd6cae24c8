#include "method/kernel/blending.hpp"

#include <cmath>

#include "base/core/limits.hpp"
#include "method/kernel/densities.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/blending.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// Keeps a likelihood, and a sum that is divided by, a normal number.
constexpr float kLeastLikelihood = kLeastDensity * kLeastDensity;

HWY_INLINE Floats floored(Floats likelihood) { return hn::Max(likelihood, broadcast(kLeastLikelihood)); }

HWY_INLINE Floats largest_at(ConstFloatRun run, std::ptrdiff_t p) {
  Floats largest = read(run.values + p);
  for (int k = 1; k < run.bands; ++k) largest = hn::Max(largest, read(run.band(k) + p));
  return largest;
}

HWY_INLINE Floats sum_at(ConstFloatRun run, std::ptrdiff_t p) {
  Floats sum = read(run.values + p);
  for (int k = 1; k < run.bands; ++k) sum = sum + read(run.band(k) + p);
  return sum;
}

HWY_INLINE void scale_at(ConstFloatRun run, std::ptrdiff_t p, Floats scale, FloatRun scaled) {
  for (int k = 0; k < run.bands; ++k) write(read(run.band(k) + p) * scale, scaled.band(k) + p);
}

/// Writes the exponentials about the largest, and returns their sum.
HWY_INLINE Floats exponentiate_at(ConstFloatRun logits, std::ptrdiff_t p, float weight, FloatRun powers) {
  const Floats largest = largest_at(logits, p);
  const Floats to_bits = broadcast(weight * std::numbers::log2e_v<float>);
  Floats sum = zero();
  for (int k = 0; k < logits.bands; ++k) {
    const Floats power = exp2((read(logits.band(k) + p) - largest) * to_bits, -60);
    write(power, powers.band(k) + p);
    sum = sum + power;
  }
  return hn::Max(sum, broadcast(1));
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
    for (std::ptrdiff_t p = 0; p < values.pixels; p += kLanes)
      write(quick_log(floored(read(values.band(b) + p))), logarithms.band(b) + p);
  }
}

void take_exponentials(ConstFloatRun exponents, FloatRun values) {
  constexpr float kMostBits = 80 * std::numbers::log2e_v<float>;
  for (int b = 0; b < exponents.bands; ++b) {
    for (std::ptrdiff_t p = 0; p < exponents.pixels; p += kLanes) {
      const Floats bits = read(exponents.band(b) + p) * broadcast(std::numbers::log2e_v<float>);
      write(exp2(hn::Clamp(bits, broadcast(-kMostBits), broadcast(kMostBits)), -2 * kMostBits), values.band(b) + p);
    }
  }
}

void normalise(ConstFloatRun values, const std::uint8_t* valid, FloatRun probabilities) {
  for (std::ptrdiff_t p = 0; p < values.pixels; p += kLanes)
    scale_at(values, p, read_validity(valid + p) / floored(sum_at(values, p)), probabilities);
}

void softmax(ConstFloatRun logits, float weight, const std::uint8_t* valid, FloatRun probabilities) {
  for (std::ptrdiff_t p = 0; p < logits.pixels; p += kLanes) {
    const Floats sum = exponentiate_at(logits, p, weight, probabilities);
    scale_at(probabilities, p, read_validity(valid + p) / sum, probabilities);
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
  for (std::ptrdiff_t p = 0; p < shares.pixels; p += kLanes) {
    const auto logit = [&](int group) HWY_ATTR {
      return read(log_densities.band(group) + p) + broadcast(group == 0 ? of_known : log_priors[known + group - 1]);
    };
    Floats largest = logit(0);
    for (int group = 1; group < log_densities.bands; ++group) largest = hn::Max(largest, logit(group));
    const auto scale = [&](int group) HWY_ATTR {
      return hn::Max(quick_exp(logit(group) - largest), broadcast(kLeastDensity));
    };
    const Floats known_scale = scale(0);
    for (int k = 0; k < known; ++k)
      write(hn::Max(read(shares.band(k) + p) * broadcast(priors[k]), broadcast(kLeastDensity)) * known_scale,
            likelihoods.band(k) + p);
    for (int k = known; k < shares.bands; ++k) write(scale(k - known + 1), likelihoods.band(k) + p);
    write(largest, log_scale + p);
  }
}

void blend(ConstFloatRun likelihoods, const Blend& with, FloatRun blended) {
  const ConstFloatRun other = with.other;
  const std::span<const int> classes = with.classes;
  assert(std::ssize(classes) == other.bands && other.pixels == likelihoods.pixels);
  if (other.bands < likelihoods.bands) copy_run(likelihoods, blended);
  for (std::ptrdiff_t p = 0; p < likelihoods.pixels; p += kLanes) {
    Floats sum = zero();
    for (const int k : classes) sum = sum + read(likelihoods.band(k) + p);
    const Floats to_own_scale = sum / hn::Max(sum_at(other, p), broadcast(1e-30F));
    const Floats weight = with.weights != nullptr ? read(with.weights + p) : broadcast(with.weight);
    Floats distance = zero();
    for (int b = 0; b < other.bands; ++b) {
      const Floats own = read(likelihoods.band(classes[b]) + p);
      const Floats theirs = read(other.band(b) + p) * to_own_scale;
      distance = distance + hn::Abs(theirs - own);
      write(floored(hn::MulAdd(weight, theirs, (broadcast(1) - weight) * own)), blended.band(classes[b]) + p);
    }
    if (with.distances != nullptr) write(distance / floored(sum + sum), with.distances + p);
  }
}

void revise(ConstFloatRun likelihoods, ConstFloatRun additions, float power, float floor, FloatRun revised) {
  if (additions.bands < likelihoods.bands) copy_run(likelihoods, revised);
  const ConstFloatRun before = likelihoods.some_bands(0, additions.bands);
  const FloatRun after = revised.some_bands(0, additions.bands);
  const Floats least = broadcast(std::exp(floor));
  for (std::ptrdiff_t p = 0; p < likelihoods.pixels; p += kLanes) {
    const Floats sum = floored(sum_at(before, p));
    const Floats to_probability = broadcast(1) / sum;
    for (int k = 0; k < before.bands; ++k) {
      const Floats log_probability = quick_log(hn::Max(read(before.band(k) + p) * to_probability, least));
      write(hn::MulAdd(broadcast(power), log_probability, read(additions.band(k) + p)), after.band(k) + p);
    }
    scale_at(after, p, sum / exponentiate_at(after, p, 1, after), after);
  }
}

void temper(ConstFloatRun likelihoods, const float* log_scale, const std::uint8_t* valid, float weight,
            FloatRun nats, float* offsets) {
  for (std::ptrdiff_t p = 0; p < likelihoods.pixels; p += kLanes) {
    const Floats largest = log2(floored(largest_at(likelihoods, p)));
    const Floats own_weight = read_validity(valid + p) * broadcast(weight);
    const Floats of_bit = own_weight * broadcast(std::numbers::ln2_v<float>);
    for (int k = 0; k < likelihoods.bands; ++k)
      write(hn::Min(log2(floored(read(likelihoods.band(k) + p))) - largest, zero()) * of_bit, nats.band(k) + p);
    write(hn::MulAdd(largest, of_bit, log_scale != nullptr ? read(log_scale + p) * own_weight : zero()),
          offsets + p);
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
                 (ConstFloatRun likelihoods, ConstFloatRun additions, float power, float floor, FloatRun revised),
                 (likelihoods, additions, power, floor, revised))
POTTERS_DISPATCH(void, temper,
                 (ConstFloatRun likelihoods, const float* log_scale, const std::uint8_t* valid, float weight,
                  FloatRun nats, float* offsets),
                 (likelihoods, log_scale, valid, weight, nats, offsets))

}  // namespace potters
#endif
