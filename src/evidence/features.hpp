#pragma once

#include <span>

#include "grid/patch.hpp"
#include "model/projection.hpp"

namespace potters {

/// A patch's bands as the model's features.
Patch to_features(const Patch& bands, const Projection& projection);

/// Adds the terms of a patch's valid pixels to packed sums.
void add_patch(std::span<double> packed, const Patch& patch);

}  // namespace potters
