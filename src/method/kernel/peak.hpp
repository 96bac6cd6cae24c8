#pragma once

#include <cstdint>

namespace potters {

/// The floating-point operations that a sweep must do for one pixel, 2(2KF + K²): its three matrix products.
constexpr double sweep_flops(int dimensions, int classes) {
  return 2.0 * classes * ((dimensions + 1) * (dimensions + 2) + classes);
}

/// Does `rounds` of independent fused multiply-adds on the kernel's vectors, and nothing else. Returns how many
/// floating-point operations that was. Their rate is the most that a core can reach.
double run_multiply_adds(std::int64_t rounds);

}  // namespace potters
