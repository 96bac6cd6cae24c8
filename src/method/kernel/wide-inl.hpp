// Several vectors that go through arithmetic side by side. Compiled once for each instruction set.
//
// A logarithm or an exponential is a long chain in which each instruction waits for the last. Written for a Wide,
// each step is issued for all its vectors before the next, so the processor always has independent work at hand.

#if defined(POTTERS_KERNEL_WIDE) == defined(HWY_TARGET_TOGGLE)
#ifdef POTTERS_KERNEL_WIDE
#undef POTTERS_KERNEL_WIDE
#else
#define POTTERS_KERNEL_WIDE
#endif

#include <type_traits>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

/// Even with 16 registers, spilling some costs less than waiting.
inline constexpr int kWideVectors = 4;
/// A padded run has room for so many past its end.
inline constexpr std::ptrdiff_t kWidePixels = kWideVectors * kLanes;
static_assert(kWidePixels <= kRunPadding);

/// kWidePixels values. A float converts to one that has it everywhere.
struct Wide {
  Wide() = default;
  HWY_INLINE Wide(float value) {  // NOLINT(*-explicit-*)
    POTTERS_UNROLL
    for (Floats& part : parts) part = broadcast(value);
  }

  /// From `part_of(u)` for each of its vectors.
  template <typename PartOf>
  static HWY_INLINE Wide of(PartOf&& part_of) {
    Wide wide;
    POTTERS_UNROLL
    for (int u = 0; u < kWideVectors; ++u) wide.parts[u] = part_of(u);
    return wide;
  }
  static HWY_INLINE Wide read(const float* from) {
    return of([=](int u) HWY_ATTR { return hn::LoadU(kFloat, from + u * kLanes); });
  }
  /// 1 or 0.
  static HWY_INLINE Wide read(const std::uint8_t* valid) {
    return of([=](int u) HWY_ATTR { return read_validity(valid + u * kLanes); });
  }
  HWY_INLINE void write(float* to) const {
    POTTERS_UNROLL
    for (int u = 0; u < kWideVectors; ++u) hn::StoreU(parts[u], kFloat, to + u * kLanes);
  }

  HWY_INLINE Floats operator[](int u) const { return parts[u]; }

  Floats parts[kWideVectors];
};

// Defines an operation on each vector u.
#define POTTERS_WIDE(signature, part)                      \
  HWY_INLINE Wide signature {                              \
    return Wide::of([&](int u) HWY_ATTR { return part; }); \
  }
POTTERS_WIDE(operator+(const Wide& a, const Wide& b), a[u] + b[u])
POTTERS_WIDE(operator-(const Wide& a, const Wide& b), a[u] - b[u])
POTTERS_WIDE(operator*(const Wide& a, const Wide& b), a[u] * b[u])
POTTERS_WIDE(operator/(const Wide& a, const Wide& b), a[u] / b[u])
POTTERS_WIDE(mul_add(const Wide& a, const Wide& b, const Wide& c), hn::MulAdd(a[u], b[u], c[u]))
POTTERS_WIDE(mul_sub_from(const Wide& a, const Wide& b, const Wide& c), hn::NegMulAdd(a[u], b[u], c[u]))
POTTERS_WIDE(max(const Wide& a, const Wide& b), hn::Max(a[u], b[u]))
POTTERS_WIDE(min(const Wide& a, const Wide& b), hn::Min(a[u], b[u]))
POTTERS_WIDE(abs(const Wide& a), hn::Abs(a[u]))
POTTERS_WIDE(sqrt(const Wide& a), hn::Sqrt(a[u]))
POTTERS_WIDE(floor(const Wide& a), hn::Floor(a[u]))
POTTERS_WIDE(if_greater(const Wide& a, const Wide& b, const Wide& yes, const Wide& no),
             hn::IfThenElse(a[u] > b[u], yes[u], no[u]))
POTTERS_WIDE(if_equal(const Wide& a, const Wide& b, const Wide& yes, const Wide& no),
             hn::IfThenElse(a[u] == b[u], yes[u], no[u]))
#undef POTTERS_WIDE

HWY_INLINE double total(const Wide& values) {
  Floats sum = values[0];
  POTTERS_UNROLL
  for (int u = 1; u < kWideVectors; ++u) sum = sum + values[u];
  return total(sum);
}

template <std::size_t Size>
HWY_INLINE Wide polynomial(const std::array<float, Size>& coefficients, const Wide& x) {
  Wide sum = coefficients[0];
  POTTERS_UNROLL
  for (std::size_t i = 1; i < Size; ++i) sum = mul_add(sum, x, coefficients[i]);
  return sum;
}

/// 2^t for |t| < 126.
HWY_INLINE Wide exp2(const Wide& t) {
  const Wide shifted = t + kShifter;
  const Wide power = polynomial(kExp2Series, t - (shifted - kShifter));
  return Wide::of([&](int u) HWY_ATTR { return times_power_of_two(power[u], shifted[u]); });
}

/// log₂ x for a normal x > 0.
HWY_INLINE Wide log2(const Wide& x) {
  Wide exponent;
  const Wide t = Wide::of([&](int u) HWY_ATTR { return split_exponent(x[u], exponent.parts[u]); }) - 1;
  return mul_add(polynomial(kLog2Series, t), t, exponent);
}

inline constexpr float kBitsInNat = std::numbers::log2e_v<float>;
inline constexpr float kNatsInBit = std::numbers::ln2_v<float>;

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
