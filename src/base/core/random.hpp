#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace potters {

/// What a stream of random numbers is for. Streams of different purposes are independent.
enum class Purpose : std::uint32_t { start, sample, seeding, scene_layout, scene_classes, scene_noise, trees };

/// Philox-4x32-10, of Salmon, Moraes, Dror and Shaw (2011): a random block for each counter and key.
std::array<std::uint32_t, 4> philox(std::array<std::uint32_t, 4> counter, std::uint64_t key);

/// Counter-based random numbers. A stream is a function of the seed, the purpose and a position, so a
/// pixel draws the same numbers whichever rank or thread holds it.
class Random {
 public:
  Random(std::uint64_t seed, Purpose purpose, int x = 0, int y = 0);

  std::uint32_t bits();
  /// The first draws of the streams of a row of pixels from (x, y) on, as a plane of `pixels` for each draw.
  /// `draws` holds a multiple of four planes.
  static void fill(std::uint64_t seed, Purpose purpose, int x, int y, int pixels, std::span<std::uint32_t> draws);
  /// Uniform on the open interval (0, 1).
  double uniform();
  double normal();
  /// Uniform on 0 to `bound` - 1.
  int below(int bound) { return static_cast<int>(uniform() * bound); }

 private:
  std::uint64_t seed_;
  std::array<std::uint32_t, 4> counter_;
  std::array<std::uint32_t, 4> block_{};
  int unused_ = 0;
  double spare_normal_ = 0;
  bool has_spare_normal_ = false;
};

}  // namespace potters
