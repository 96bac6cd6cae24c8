#include "base/core/random.hpp"

#include <cmath>
#include <numbers>

namespace potters {

std::array<std::uint32_t, 4> philox(std::array<std::uint32_t, 4> counter, std::uint64_t key) {
  constexpr int kRounds = 10;
  const auto high = [](std::uint64_t word) { return static_cast<std::uint32_t>(word >> 32); };
  const auto low = [](std::uint64_t word) { return static_cast<std::uint32_t>(word); };
  std::array round_key{low(key), high(key)};
  for (int round = 0; round < kRounds; ++round) {
    const std::uint64_t first = std::uint64_t{0xd2511f53} * counter[0];
    const std::uint64_t second = std::uint64_t{0xcd9e8d57} * counter[2];
    counter = {high(second) ^ counter[1] ^ round_key[0], low(second), high(first) ^ counter[3] ^ round_key[1],
               low(first)};
    round_key = {round_key[0] + 0x9e3779b9, round_key[1] + 0xbb67ae85};
  }
  return counter;
}

Random::Random(std::uint64_t seed, Purpose purpose, int x, int y)
    : seed_(seed),
      counter_{0, static_cast<std::uint32_t>(purpose), static_cast<std::uint32_t>(x),
               static_cast<std::uint32_t>(y)} {}

std::uint32_t Random::bits() {
  if (unused_ == 0) {
    block_ = philox(counter_, seed_);
    ++counter_[0];
    unused_ = 4;
  }
  return block_[--unused_];
}

void Random::fill(std::uint64_t seed, Purpose purpose, int x, int y, int pixels, std::span<std::uint32_t> draws) {
  const std::size_t plane = pixels;
  for (std::uint32_t round = 0; 4 * plane * round < draws.size(); ++round) {
    std::uint32_t* first = &draws[4 * plane * round];
    for (std::uint32_t p = 0; p < plane; ++p) {
      const auto block =
          philox({round, static_cast<std::uint32_t>(purpose), x + p, static_cast<std::uint32_t>(y)}, seed);
      for (std::size_t i = 0; i < 4; ++i) first[i * plane + p] = block[3 - i];
    }
  }
}

double Random::uniform() { return (bits() + 0.5) * 0x1p-32; }

double Random::normal() {
  has_spare_normal_ = !has_spare_normal_;
  if (!has_spare_normal_) return spare_normal_;
  const double radius = std::sqrt(-2 * std::log(uniform()));
  const double angle = 2 * std::numbers::pi * uniform();
  spare_normal_ = radius * std::sin(angle);
  return radius * std::cos(angle);
}

}  // namespace potters
