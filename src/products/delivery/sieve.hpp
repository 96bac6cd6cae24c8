#pragma once

#include "products/maps/run_probabilities.hpp"

namespace potters {

/// The largest minimum mapping unit, in pixels.
inline constexpr int kLargestUnit = 100'000;

/// A window's ranks, as RankBand has them, once no patch of the map has fewer than `least` pixels. They do
/// not depend on the window. A pixel that changes has its old class as the second. From any thread.
Patch sieved_ranks(const RunFolder& run, const RunProbabilities& probabilities, const Window& window, int least);

}  // namespace potters
