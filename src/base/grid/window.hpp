#pragma once

#include <algorithm>
#include <cstdint>

namespace potters {

/// A rectangle of pixels, in the columns and rows of a whole image.
struct Window {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;

  [[nodiscard]] int right() const { return x + width; }
  [[nodiscard]] int bottom() const { return y + height; }
  [[nodiscard]] bool empty() const { return width <= 0 || height <= 0; }
  [[nodiscard]] std::int64_t area() const { return std::int64_t{width} * height; }
  [[nodiscard]] bool contains(int column, int row) const {
    return column >= x && column < right() && row >= y && row < bottom();
  }
  /// A pixel's place in a row-major array of this window.
  [[nodiscard]] std::int64_t index(int column, int row) const {
    return std::int64_t{row - y} * width + (column - x);
  }

  [[nodiscard]] Window grown(int margin) const {
    return {x - margin, y - margin, width + 2 * margin, height + 2 * margin};
  }
  [[nodiscard]] Window intersection(const Window& other) const {
    const int left = std::max(x, other.x);
    const int top = std::max(y, other.y);
    return {left, top, std::max(0, std::min(right(), other.right()) - left),
            std::max(0, std::min(bottom(), other.bottom()) - top)};
  }
  /// Its pixels whose column and row are multiples of 2^`halvings`, counted in those steps.
  [[nodiscard]] Window coarsened(int halvings) const {
    const auto up = [=](int pixel) { return (pixel + (1 << halvings) - 1) >> halvings; };
    return {up(x), up(y), up(right()) - up(x), up(bottom()) - up(y)};
  }

  /// The least window that holds both.
  [[nodiscard]] Window hull(const Window& other) const {
    if (empty() || other.empty()) return empty() ? other : *this;
    const int left = std::min(x, other.x);
    const int top = std::min(y, other.y);
    return {left, top, std::max(right(), other.right()) - left, std::max(bottom(), other.bottom()) - top};
  }

  bool operator==(const Window&) const = default;
};

/// Calls `visit(column, row)` for each pixel, row by row.
template <typename Visit>
void for_each_pixel(const Window& window, Visit&& visit) {
  for (int row = window.y; row < window.bottom(); ++row) {
    for (int column = window.x; column < window.right(); ++column) visit(column, row);
  }
}

/// Copies the pixels that two row-major arrays have in common.
template <typename Value>
void copy_overlap(const Value* source, const Window& from, Value* target, const Window& to) {
  const Window common = from.intersection(to);
  if (common.empty()) return;
  for (int row = common.y; row < common.bottom(); ++row) {
    std::copy_n(source + from.index(common.x, row), common.width, target + to.index(common.x, row));
  }
}

}  // namespace potters
