#pragma once

#include "base/pipeline/pipeline.hpp"

// Steps on planes with a band for each class, which several parts of the method share.

namespace potters {

/// Each pixel's values scaled to sum to 1, or to 0 if it is not valid.
Plane<float> add_probabilities(Pipeline& pipeline, Plane<float> likelihoods, Plane<std::uint8_t> valid);

/// Probabilities that obey rules: 0 where `allowed` is, above 0 elsewhere, and scaled to sum to 1 again. They are
/// left as they are if that plane is absent.
Plane<float> add_obeying(Pipeline& pipeline, Plane<float> probabilities, Plane<float> allowed);
/// The same of a run, in place or not. `sums` is one band of scratch.
void obey(ConstFloatRun probabilities, ConstFloatRun allowed, float* sums, FloatRun obeying);

/// Each band's sum over the square of that radius around each pixel, which is its border.
Plane<float> add_square_sums(Pipeline& pipeline, Plane<float> values, int radius);

struct Likeliest {
  Plane<float> classes;  ///< The band with the largest value,
  Plane<float> values;   ///< and that value.
};
Likeliest add_likeliest(Pipeline& pipeline, Plane<float> values);

}  // namespace potters
