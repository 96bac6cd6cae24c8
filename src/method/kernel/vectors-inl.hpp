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
#define POTTERS_DISPATCH(Result, name, parameters, arguments) \
  HWY_EXPORT(name);                                           \
  Result name parameters { return HWY_DYNAMIC_DISPATCH(name) arguments; }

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

/// 2^t for t < 127, to a relative error of 3e-7. Below 2^`least` it is exactly 0, which keeps subnormal numbers out
/// of the statistics and lets the kernel skip Gaussians that have no mass.
HWY_INLINE Floats exp2(Floats t, float least = -20) {
  const Floats shifter = broadcast(0x1.8p23F);  // Adding it leaves the nearest integer in the low bits.
  const Floats shifted = t + shifter;
  const Floats fraction = t - (shifted - shifter);
  Floats power = broadcast(1.32647272e-3F);
  power = hn::MulAdd(power, fraction, broadcast(9.67151264e-3F));
  power = hn::MulAdd(power, fraction, broadcast(5.55073374e-2F));
  power = hn::MulAdd(power, fraction, broadcast(2.40222421e-1F));
  power = hn::MulAdd(power, fraction, broadcast(6.93146978e-1F));
  power = hn::MulAdd(power, fraction, broadcast(1));
  const auto scaled = hn::BitCast(kInteger, power) + hn::ShiftLeft<23>(hn::BitCast(kInteger, shifted));
  return hn::IfThenElseZero(t > broadcast(least), hn::BitCast(kFloat, scaled));
}

/// log₂ x for a normal x > 0, to an error of 1e-6, with no division.
HWY_INLINE Floats log2(Floats x) {
  constexpr std::int32_t kRootOfHalf = 0x3f3504f3;
  const auto exponent = hn::ShiftRight<23>(hn::BitCast(kInteger, x) - hn::Set(kInteger, kRootOfHalf));
  const Floats t = hn::BitCast(kFloat, hn::BitCast(kInteger, x) - hn::ShiftLeft<23>(exponent)) - broadcast(1);
  Floats series = broadcast(0.16519159F);
  POTTERS_UNROLL
  for (const float coefficient : {-0.27095553F, 0.29826706F, -0.35920114F, 0.48040166F, -0.72136845F, 1.44270102F})
    series = hn::MulAdd(series, t, broadcast(coefficient));
  return hn::MulAdd(series, t, hn::ConvertTo(kFloat, exponent));
}

/// The same two in nats. The first reaches down to e^-69.
HWY_INLINE Floats quick_exp(Floats t) { return exp2(t * broadcast(std::numbers::log2e_v<float>), -100); }
HWY_INLINE Floats quick_log(Floats x) { return log2(x) * broadcast(std::numbers::ln2_v<float>); }

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
