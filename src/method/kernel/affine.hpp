#pragma once

#include <span>

namespace potters {

/// output = weights (input - centre), held within ±`limit`, for planes of pixels. `weights` is row-major, with a
/// column for each entry of `centre`. An input that is not a number counts as its centre. A pixel's result does not
/// depend on its place in the planes.
void transform_planes(std::span<const float> input, std::span<const float> centre, std::span<const float> weights,
                      float limit, std::span<float> output);

}  // namespace potters
