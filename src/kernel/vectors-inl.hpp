// The vector types and elementary functions of the kernel. Compiled once for each instruction set.

#if defined(POTTERS_KERNEL_VECTORS) == defined(HWY_TARGET_TOGGLE)
#ifdef POTTERS_KERNEL_VECTORS
#undef POTTERS_KERNEL_VECTORS
#else
#define POTTERS_KERNEL_VECTORS
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <cstddef>
#include <cstdint>

#include "kernel/workspace.hpp"

// The kernel's small arrays of vectors become registers only if the loops over them are unrolled.
#define POTTERS_UNROLL _Pragma("GCC unroll 32")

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

HWY_INLINE Floats load(const float* from) { return hn::Load(kFloat, from); }
HWY_INLINE void store(Floats value, float* to) { hn::Store(value, kFloat, to); }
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

/// 2^t for t ≤ 0, to a relative error of 3e-7. Below 2^-20 it is exactly 0, which keeps subnormal numbers out of
/// the statistics and lets the kernel skip Gaussians that have no mass.
HWY_INLINE Floats exp2(Floats t) {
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
  return hn::IfThenElseZero(t > broadcast(-20), hn::BitCast(kFloat, scaled));
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
