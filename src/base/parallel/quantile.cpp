#include "base/parallel/quantile.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <mutex>
#include <numeric>

namespace potters {

float distributed_quantile(const Communicator& comm, double share, const ValueSource& source) {
  constexpr int kDigitBits = 11;
  constexpr std::uint64_t kDigits = 1 << kDigitBits;
  std::uint64_t prefix = 0;
  std::int64_t place = 0;  // Of the wanted value among those that start with `prefix`, from 1.

  for (int shift = 2 * kDigitBits; shift >= 0; shift -= kDigitBits) {
    std::vector<std::int64_t> histogram(kDigits);
    std::mutex mutex;
    const auto tally = [&](std::span<const float> values) {
      std::vector<std::int64_t> piece(kDigits);
      for (const float value : values) {
        const std::uint64_t bits = std::bit_cast<std::uint32_t>(value) >> shift;
        if (bits / kDigits == prefix) ++piece[bits % kDigits];
      }
      const std::lock_guard lock(mutex);
      std::ranges::transform(histogram, piece, histogram.begin(), std::plus{});
    };
    comm.agree([&] { source(tally); });
    comm.sum(histogram);

    if (place == 0) {
      const auto all = static_cast<double>(std::reduce(histogram.begin(), histogram.end()));
      place = std::max<std::int64_t>(1, static_cast<std::int64_t>(std::ceil(share * all)));
    }
    std::uint64_t digit = 0;
    while (digit + 1 < kDigits && place > histogram[digit]) place -= histogram[digit++];
    prefix = prefix * kDigits + digit;
  }
  return std::bit_cast<float>(static_cast<std::uint32_t>(prefix));
}

}  // namespace potters
