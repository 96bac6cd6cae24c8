#pragma once

#include <algorithm>
#include <iterator>
#include <vector>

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

/// At most `most` of the values, evenly spaced.
template <typename Value>
std::vector<Value> spread_out(const std::vector<Value>& values, int most) {
  std::vector<Value> some;
  const std::size_t size = std::min<std::size_t>(most, values.size());
  for (std::size_t i = 0; i < size; ++i) some.push_back(values[(2 * i + 1) * values.size() / (2 * size)]);
  return some;
}

}  // namespace potters
