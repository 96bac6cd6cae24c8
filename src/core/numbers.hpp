#pragma once

#include <iterator>

namespace potters {

/// A container's size as the signed type that indexes bands, classes and tiles.
template <typename Container>
constexpr int count(const Container& container) {
  return static_cast<int>(std::size(container));
}

template <typename Integer>
constexpr Integer divide_up(Integer value, Integer divisor) {
  return (value + divisor - 1) / divisor;
}

/// `part / whole` in floating point, and 0 for an empty whole.
template <typename Part, typename Whole>
constexpr double ratio(Part part, Whole whole) {
  return whole == 0 ? 0.0 : static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace potters
