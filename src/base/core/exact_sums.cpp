#include "base/core/exact_sums.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <functional>

#include "base/core/error.hpp"

namespace potters {
namespace {

constexpr int kDigitBits = 32;
constexpr int kFractionBits = 128;
constexpr std::uint64_t kDigitMask = 0xffffffff;

/// Brings every digit but the top one into [0, 2^32).
void propagate_carries(std::span<std::int64_t> digits) {
  for (std::size_t i = 0; i + 1 < digits.size(); ++i) {
    digits[i + 1] += digits[i] >> kDigitBits;
    digits[i] &= static_cast<std::int64_t>(kDigitMask);
  }
}

}  // namespace

void ExactSums::check(double term) {
  if (!(std::abs(term) < 0x1p116)) throw failure("a sum left the range of numbers: {}", term);
}

void ExactSums::add(std::size_t index, double term) {
  constexpr int kMantissaBits = 52;
  constexpr int kExponentBias = 1023;
  constexpr std::uint64_t kLeadingOne = std::uint64_t{1} << kMantissaBits;

  const auto bits = std::bit_cast<std::uint64_t>(term);
  std::uint64_t mantissa = (bits & (kLeadingOne - 1)) | kLeadingOne;
  int position = static_cast<int>((bits >> kMantissaBits) & 0x7ff) - kExponentBias - kMantissaBits + kFractionBits;
  if (position < -kMantissaBits) return;
  if (position >= (kDigits - 2) * kDigitBits) check(term);
  if (position < 0) {
    mantissa >>= -position;
    position = 0;
  }

  const int shift = position % kDigitBits;
  const std::uint64_t upper = mantissa >> (kDigitBits - shift);
  const std::int64_t sign = term < 0 ? -1 : 1;
  std::int64_t* digits = &words_[index * kDigits + position / kDigitBits];
  digits[0] += sign * static_cast<std::int64_t>((mantissa << shift) & kDigitMask);
  digits[1] += sign * static_cast<std::int64_t>(upper & kDigitMask);
  digits[2] += sign * static_cast<std::int64_t>(upper >> kDigitBits);
}

void ExactSums::add(std::size_t first, std::span<const double> terms) {
  for (const double term : terms) add(first++, term);
}

ExactSums& ExactSums::operator+=(const ExactSums& other) {
  std::ranges::transform(words_, other.words_, words_.begin(), std::plus{});
  return *this;
}

double ExactSums::operator[](std::size_t index) const {
  std::array<std::int64_t, kDigits> digits{};
  std::copy_n(&words_[index * kDigits], kDigits, digits.begin());
  propagate_carries(digits);

  // A negative number is converted by its magnitude: its complement would cancel in floating point.
  const bool negative = digits.back() < 0;
  if (negative) {
    std::ranges::transform(digits, digits.begin(), std::negate{});
    propagate_carries(digits);
  }
  double magnitude = 0;
  for (const std::int64_t digit : digits) magnitude = magnitude * 0x1p-32 + static_cast<double>(digit);
  return std::ldexp(negative ? -magnitude : magnitude, (kDigits - 1) * kDigitBits - kFractionBits);
}

std::vector<double> ExactSums::values() const {
  std::vector<double> result(size());
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = (*this)[i];
  return result;
}

}  // namespace potters
