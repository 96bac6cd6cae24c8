// The vector types and elementary functions of the kernel. Compiled once for each instruction set.

#if defined(POTTERS_KERNEL_VECTORS) == defined(HWY_TARGET_TOGGLE)
#ifdef POTTERS_KERNEL_VECTORS
#undef POTTERS_KERNEL_VECTORS
#else
#define POTTERS_KERNEL_VECTORS
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <span>

#include "base/grid/pixel_run.hpp"
#include "method/kernel/workspace.hpp"

// The kernel's small arrays of vectors become registers only if the loops over them are unrolled.
#define POTTERS_UNROLL _Pragma("GCC unroll 32")

// Defines a function that calls its namesake for the best instruction set.
// NOLINTBEGIN(bugprone-macro-parentheses): both lists come in their parentheses.
#define POTTERS_DISPATCH(Result, name, parameters, arguments) \
  HWY_EXPORT(name);                                           \
  Result name parameters { return HWY_DYNAMIC_DISPATCH(name) arguments; }
// NOLINTEND(bugprone-macro-parentheses)

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using FloatTag = hn::CappedTag<float, kCellPixels>;
inline constexpr FloatTag kFloat;
inline constexpr hn::Rebind<std::int32_t, FloatTag> kInteger;
inline constexpr hn::Rebind<Share, FloatTag> kShare;
using Floats = hn::Vec<FloatTag>;
inline constexpr std::ptrdiff_t kLanes = hn::MaxLanes(kFloat);

/// How many vectors of pixels the matrix products take at once: as many as the registers allow.
inline constexpr int kUnroll = HWY_TARGET <= HWY_AVX3 || HWY_ARCH_ARM_A64 ? 4 : 2;

/// The pixels of so many vectors. A padded run has room for them past its end.
inline constexpr std::ptrdiff_t kUnrolledPixels = kUnroll * kLanes;
static_assert(kUnrolledPixels <= kRunPadding);

HWY_INLINE Floats load(const float* from) { return hn::Load(kFloat, from); }
HWY_INLINE void store(Floats value, float* to) { hn::Store(value, kFloat, to); }
/// The same two at any address.
HWY_INLINE Floats read(const float* from) { return hn::LoadU(kFloat, from); }
HWY_INLINE void write(Floats value, float* to) { hn::StoreU(value, kFloat, to); }
/// 1 or 0.
HWY_INLINE Floats read_validity(const std::uint8_t* from) {
  return hn::ConvertTo(kFloat, hn::PromoteTo(kInteger, hn::LoadU(hn::Rebind<std::uint8_t, FloatTag>(), from)));
}
HWY_INLINE Floats broadcast(float value) { return hn::Set(kFloat, value); }
HWY_INLINE Floats zero() { return hn::Zero(kFloat); }
HWY_INLINE double total(Floats value) { return hn::GetLane(hn::SumOfLanes(kFloat, value)); }
HWY_INLINE auto load_shares(const Share* from) { return hn::PromoteTo(kInteger, hn::LoadU(kShare, from)); }

HWY_INLINE auto load_two_shares(const Share* one, const Share* other) {
  return hn::PromoteTo(kInteger, hn::LoadU(kShare, one) + hn::LoadU(kShare, other));
}
HWY_INLINE void store_shares(hn::Vec<decltype(kInteger)> shares, Share* to) {
  hn::StoreU(hn::TruncateTo(kShare, hn::BitCast(hn::RebindToUnsigned<FloatTag>(), shares)), kShare, to);
}

/// The last pixels of a plane, fewer than a vector, go through a buffer, so that they meet the same arithmetic.
HWY_INLINE Floats load_pixels(std::span<const float> plane, std::ptrdiff_t p) {
  if (HWY_LIKELY(p + kLanes <= std::ssize(plane))) return hn::LoadU(kFloat, &plane[p]);
  alignas(64) std::array<float, kLanes> rest{};
  std::copy(plane.begin() + p, plane.end(), rest.begin());
  return load(rest.data());
}

HWY_INLINE void store_pixels(Floats value, std::span<float> plane, std::ptrdiff_t p) {
  if (HWY_LIKELY(p + kLanes <= std::ssize(plane))) return hn::StoreU(value, kFloat, &plane[p]);
  alignas(64) std::array<float, kLanes> rest{};
  store(value, rest.data());
  std::copy_n(rest.begin(), std::ssize(plane) - p, plane.begin() + p);
}

/// Adding it to a number below 2^22 leaves the nearest integer in the low bits.
inline constexpr float kShifter = 0x1.8p23F;
/// 2^t for |t| ≤ ½, to a relative error of 3e-7; and log₂(1 + t) / t for 1 + t within √2 of 1, to an error of 1e-6.
inline constexpr std::array kExp2Series{1.32647272e-3F, 9.67151264e-3F, 5.55073374e-2F,
                                        2.40222421e-1F, 6.93146978e-1F, 1.0F};
inline constexpr std::array kLog2Series{0.16519159F, -0.27095553F, 0.29826706F, -0.35920114F,
                                        0.48040166F, -0.72136845F, 1.44270102F};

template <std::size_t Size>
HWY_INLINE Floats polynomial(const std::array<float, Size>& coefficients, Floats x) {
  Floats sum = broadcast(coefficients[0]);
  POTTERS_UNROLL
  for (std::size_t i = 1; i < Size; ++i) sum = hn::MulAdd(sum, x, broadcast(coefficients[i]));
  return sum;
}

/// x × 2^n, where `shifted` is n + kShifter.
HWY_INLINE Floats times_power_of_two(Floats x, Floats shifted) {
  return hn::BitCast(kFloat, hn::BitCast(kInteger, x) + hn::ShiftLeft<23>(hn::BitCast(kInteger, shifted)));
}

/// x over the power of two that leaves it within √2 of 1.
HWY_INLINE Floats split_exponent(Floats x, Floats& exponent) {
  constexpr std::int32_t kRootOfHalf = 0x3f3504f3;
  const auto bits = hn::ShiftRight<23>(hn::BitCast(kInteger, x) - hn::Set(kInteger, kRootOfHalf));
  exponent = hn::ConvertTo(kFloat, bits);
  return hn::BitCast(kFloat, hn::BitCast(kInteger, x) - hn::ShiftLeft<23>(bits));
}

/// The logarithm below which `exp2` gives 0, which keeps subnormal numbers out of the statistics and lets the
/// kernel skip Gaussians that have no mass.
inline constexpr float kLeastBits = -20;

/// 2^t for t < 127.
HWY_INLINE Floats exp2(Floats t, float least = kLeastBits) {
  const Floats shifted = t + broadcast(kShifter);
  const Floats power = polynomial(kExp2Series, t - (shifted - broadcast(kShifter)));
  return hn::IfThenElseZero(t > broadcast(least), times_power_of_two(power, shifted));
}

/// log₂ x for a normal x > 0, with no division.
HWY_INLINE Floats log2(Floats x) {
  Floats exponent;
  const Floats t = split_exponent(x, exponent) - broadcast(1);
  return hn::MulAdd(polynomial(kLog2Series, t), t, exponent);
}

/// The same two in nats. The first reaches down to e^-69.
HWY_INLINE Floats quick_exp(Floats t) { return exp2(t * broadcast(std::numbers::log2e_v<float>), -100); }
HWY_INLINE Floats quick_log(Floats x) { return log2(x) * broadcast(std::numbers::ln2_v<float>); }

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
