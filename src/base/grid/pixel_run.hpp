#pragma once

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

#include "base/grid/window.hpp"

namespace potters {

/// Consecutive pixels in several bands, which lie in someone else's memory.
template <typename Value>
struct PixelRun {
  [[nodiscard]] Value* band(int b) const {
    assert(b >= 0 && b < bands);
    return values + b * stride;
  }
  /// `size` pixels from `first` on, which may lie before this run if its owner has pixels there.
  [[nodiscard]] PixelRun part(std::ptrdiff_t first, int size) const {
    return {values + first, stride, bands, size};
  }
  [[nodiscard]] PixelRun some_bands(int first, int number) const {
    assert(first >= 0 && first + number <= bands);
    return {values + first * stride, stride, number, pixels};
  }
  // NOLINTNEXTLINE(*-explicit-*): as a span becomes one of constants.
  operator PixelRun<const Value>() const { return {values, stride, bands, pixels}; }

  Value* values = nullptr;
  std::ptrdiff_t stride = 0;  ///< From one band to the next.
  int bands = 0;
  int pixels = 0;
};

using FloatRun = PixelRun<float>;
using ConstFloatRun = PixelRun<const float>;

/// A run is *padded* if each band may be read and written this far past its end, so that vector loops need no
/// remainder. The runs of a RunBuffer and of a Pipeline are.
inline constexpr int kRunPadding = 64;

/// The stride of a padded run. An odd number of cache lines keeps the bands from evicting each other.
constexpr std::ptrdiff_t padded_stride(std::ptrdiff_t pixels, std::ptrdiff_t value_bytes) {
  return (((pixels + kRunPadding) * value_bytes + 63) / 64 | 1) * 64 / value_bytes;
}

/// The memory of a padded run. It only ever grows, so using it again allocates nothing.
template <typename Value>
class RunBuffer {
 public:
  RunBuffer() = default;
  /// All zero.
  RunBuffer(int bands, int pixels) { reshape(bands, pixels); }

  /// The values are then zero, or left over from earlier uses.
  PixelRun<Value> reshape(int bands, int pixels) {
    shape_ = {nullptr, padded_stride(pixels, sizeof(Value)), bands, pixels};
    lines_.resize(std::max(lines_.size(), 1 + bands * shape_.stride * sizeof(Value) / sizeof(Line)));
    return run();
  }
  [[nodiscard]] PixelRun<Value> run() {
    return {lines_.front().values, shape_.stride, shape_.bands, shape_.pixels};
  }
  [[nodiscard]] PixelRun<const Value> run() const { return const_cast<RunBuffer*>(this)->run(); }

 private:
  struct alignas(64) Line {
    Value values[64 / sizeof(Value)];
  };

  std::vector<Line> lines_;
  PixelRun<Value> shape_;
};

/// Copies as many bands and pixels as `from` has.
template <typename Value>
void copy_run(const std::type_identity_t<PixelRun<const Value>>& from, const PixelRun<Value>& to) {
  assert(from.bands <= to.bands && from.pixels <= to.pixels);
  for (int b = 0; b < from.bands; ++b) std::copy_n(from.band(b), from.pixels, to.band(b));
}

template <typename Value>
void fill_run(const PixelRun<Value>& run, std::type_identity_t<Value> value) {
  for (int b = 0; b < run.bands; ++b) std::fill_n(run.band(b), run.pixels, value);
}

/// A stretch of a run's pixels.
struct PixelSpan {
  int first = 0;
  int size = 0;
};

/// A window's pixels row by row, and which of them are data: all of a Patch, or a strip of a Pipeline.
template <typename Value>
struct WindowView {
  using Flag = std::conditional_t<std::is_const_v<Value>, const std::uint8_t, std::uint8_t>;

  // NOLINTNEXTLINE(*-explicit-*)
  operator WindowView<const Value>() const { return {window, values, valid}; }

  /// Copies the pixels that `source` has in common with it.
  void paste(const WindowView<const Value>& source) const {
    assert(source.values.bands >= values.bands);
    if (window.intersection(source.window).empty()) return;
    copy_overlap(source.valid, source.window, valid, window);
    for (int b = 0; b < values.bands; ++b)
      copy_overlap(source.values.band(b), source.window, values.band(b), window);
  }
  /// Makes every pixel 0, and not valid.
  void clear() const {
    fill_run(values, 0);
    std::fill_n(valid, values.pixels, 0);
  }

  Window window;
  PixelRun<Value> values;
  Flag* valid = nullptr;
};

}  // namespace potters
