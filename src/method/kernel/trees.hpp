#pragma once

#include <span>

#include "base/grid/patch.hpp"
#include "method/records/forest.hpp"

namespace potters {

/// Writes (value - centre) × scale, rounded and held within ±127. `bytes` is a plane of Descriptions.
void quantise(std::span<const float> values, float centre, float scale, std::int8_t* bytes);

/// One band for each row of `slopes`: its product with the inputs, plus its entry of `bias`.
Patch linear_scores(const Descriptions& pixels, const Matrix& slopes, const Vector& bias, const Window& window);

/// One band a class: its share of the trees' votes. `window` has as many pixels as are described.
Patch count_votes(const Forest& forest, const Descriptions& pixels, const Window& window);

}  // namespace potters
