#pragma once

#include <span>

#include "base/grid/pixel_run.hpp"
#include "method/records/calibration.hpp"

// From evidence and responsibilities to the probabilities that users see. All runs are padded, and a pixel's result
// never depends on its place in one. A class is its place in the legend.

namespace potters {

/// Each pixel's band with the largest value, and that value. The first of equals wins.
void find_likeliest(ConstFloatRun values, float* classes, float* largest);

/// The probability of each pixel's `mapped` class, and the likeliest of the others.
void find_second(ConstFloatRun probabilities, const float* mapped, float* confidence, float* second);

/// In nats.
void find_entropy(ConstFloatRun probabilities, float* entropy);

/// What a pixel's confidence is made from, beside its support.
struct ConfidenceInputs {
  const float* mapped = nullptr;
  const float* responsibility = nullptr;  ///< Of that class.
  const float* doubt = nullptr;           ///< May be null.
  std::span<const float> floors;          ///< One a class.
  float step = 0;
};

/// The mapped class takes the calibrated probability of its `support`, which may have any scale, and of its
/// responsibility, times exp(-doubt). With a step, that is the middle of one of the steps from 0 to 1. The others
/// share the rest by their support plus the floors, evened out as far as it takes to keep the mapped class first.
void calibrate_probabilities(ConstFloatRun support, const ConfidenceInputs& inputs, const Calibration& calibration,
                             FloatRun probabilities);

}  // namespace potters
