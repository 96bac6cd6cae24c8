#pragma once

#include <span>

#include "base/grid/pixel_run.hpp"

// Arithmetic on each pixel's likelihoods of the classes. They stay plain numbers from the mixtures to the lattice,
// which takes their one logarithm. All runs are padded, and a pixel's result never depends on its place in one.

namespace potters {

/// Of each value, in place or not. The first holds values above 1e-36; the second holds exponents within ±80.
void take_logarithms(ConstFloatRun values, FloatRun logarithms);
void take_exponentials(ConstFloatRun exponents, FloatRun values);

/// Scales each pixel's values to sum to 1, or to 0 if it is not valid; with no `valid`, all are. In place or not,
/// as is the next.
void normalise(ConstFloatRun values, const std::uint8_t* valid, FloatRun probabilities);
/// The same for exp(`weight` × logits).
void softmax(ConstFloatRun logits, float weight, const std::uint8_t* valid, FloatRun probabilities);

/// Each band's sums over squares, for one row of them. `rows` are as many as a square has, and start at the first
/// square's left edge. `columns` is scratch as long as they.
void sum_squares(std::span<const ConstFloatRun> rows, float* columns, FloatRun sums);

/// The mixtures' densities, as class_densities gives them with the known classes in one group and each new class
/// in its own, times the classes' priors. Each pixel's are divided by exp(`log_scale`).
void apply_priors(ConstFloatRun log_densities, ConstFloatRun shares, std::span<const float> log_priors,
                  FloatRun likelihoods, float* log_scale);

/// How a second opinion is averaged into the likelihoods.
struct Blend {
  ConstFloatRun other;           ///< On any scale.
  std::span<const int> classes;  ///< The class of each of its bands, ascending.
  float weight = 0;
  const float* weights = nullptr;  ///< One a pixel, in place of `weight`.
  float* distances = nullptr;      ///< If given, gets the total variation distance between the two.
};

/// Those classes keep their total, so they stand against the other classes as before.
void blend(ConstFloatRun likelihoods, const Blend& with, FloatRun blended);

/// For as many classes as `additions` has bands: raises their probabilities, floored at exp(`least_log`), to
/// `power`, and adds to the logarithms. They too keep their total.
void revise(ConstFloatRun likelihoods, ConstFloatRun additions, float power, float least_log, FloatRun revised);

/// `nats` are `weight` times each class's log-likelihood less the pixel's largest, and `offsets` what that took
/// away; all 0 where a pixel is not valid. `log_scale` may be null.
void temper(ConstFloatRun likelihoods, const float* log_scale, const std::uint8_t* valid, float weight,
            FloatRun nats, float* offsets);

}  // namespace potters
