#include "core/random.hpp"

#include <Random123/philox.h>

#include <cmath>
#include <numbers>

namespace potters {

Random::Random(std::uint64_t seed, Purpose purpose, int x, int y)
    : seed_(seed),
      counter_{0, static_cast<std::uint32_t>(purpose), static_cast<std::uint32_t>(x),
               static_cast<std::uint32_t>(y)} {}

std::uint32_t Random::bits() {
  if (unused_ == 0) {
    const r123::Philox4x32::ctr_type counter{{counter_[0]++, counter_[1], counter_[2], counter_[3]}};
    const r123::Philox4x32::key_type key{
        {static_cast<std::uint32_t>(seed_), static_cast<std::uint32_t>(seed_ >> 32)}};
    const auto block = r123::Philox4x32()(counter, key);
    block_ = {block[0], block[1], block[2], block[3]};
    unused_ = 4;
  }
  return block_[--unused_];
}

void Random::fill(std::uint64_t seed, Purpose purpose, int x, int y, int pixels, std::span<std::uint32_t> draws) {
  const r123::Philox4x32::key_type key{{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32)}};
  const std::size_t plane = pixels;
  for (std::uint32_t round = 0; 4 * plane * round < draws.size(); ++round) {
    std::uint32_t* first = &draws[4 * plane * round];
    for (std::uint32_t p = 0; p < plane; ++p) {
      const auto block = r123::Philox4x32()(
          {{round, static_cast<std::uint32_t>(purpose), x + p, static_cast<std::uint32_t>(y)}}, key);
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
