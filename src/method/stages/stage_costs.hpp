#pragma once

#include "method/stages/memory.hpp"

namespace potters {

/// What a sample cannot show. The first two are shares of the cost of the evidence from an image alone.
inline constexpr double kSearchShare = 0.2;      ///< Seeking zones in the districts.
inline constexpr double kInputShare = 0.4;       ///< The terms of each other input,
inline constexpr double kLayingSeconds = 30e-9;  ///< and laying a pixel of it on the grid.

/// How often the sweeps move what is spilled. A pass reads it and writes half back, a quarter of it twice; one more
/// starts the sweeps, and one ends them.
constexpr double spilled_passes(int sweeps) { return 1.5 * 1.25 * (sweeps + 2); }

/// The stages of a map, as its Progress has them.
std::vector<std::string> mapping_stages();

/// Tells the job's Progress how long the stages should take on a rank with so many pixels, whose node sends so many
/// bytes of tiles to its scratch disk.
void expect_stages(const RunShape& shape, std::int64_t pixels, std::int64_t spilled_bytes);

}  // namespace potters
