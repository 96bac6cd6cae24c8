#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace potters {

/// An array of sums that do not depend on the order of their terms.
///
/// Each is a 256-bit fixed-point number in units of 2^-128, held as 32-bit digits in 64-bit words. The spare bits
/// take the carries of 2^31 additions, so plain integer addition of the words, MPI_SUM included, is exact.
class ExactSums {
 public:
  explicit ExactSums(std::size_t size = 0) : words_(size * kDigits) {}

  [[nodiscard]] std::size_t size() const { return words_.size() / kDigits; }

  /// Throws if `term` is not finite or exceeds 2^116, as `add` does.
  static void check(double term);
  void add(std::size_t index, double term);
  /// Adds `terms` to the sums from `first` on.
  void add(std::size_t first, std::span<const double> terms);
  ExactSums& operator+=(const ExactSums& other);

  [[nodiscard]] double operator[](std::size_t index) const;
  [[nodiscard]] std::vector<double> values() const;
  [[nodiscard]] std::span<std::int64_t> words() { return words_; }

 private:
  static constexpr int kDigits = 8;
  std::vector<std::int64_t> words_;
};

}  // namespace potters
