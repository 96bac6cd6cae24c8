#include "geo/output/canvas.hpp"

#include <cassert>
#include <cmath>
#include <cstring>
#include <limits>

#include "base/core/deflate.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"

namespace potters {
namespace {

/// Calls `visit(nodata)`, with that value in the layer's own type.
template <typename Visit>
auto with_type(const RasterLayer& layer, Visit&& visit) {
  if (layer.type == RasterLayer::Type::byte) return visit(static_cast<std::uint8_t>(layer.nodata));
  if (layer.type == RasterLayer::Type::uint16) return visit(static_cast<std::uint16_t>(layer.nodata));
  if (layer.type == RasterLayer::Type::int32) return visit(static_cast<std::int32_t>(layer.nodata));
  return visit(static_cast<float>(layer.nodata));
}

template <typename Value, typename Bytes>
auto values_of(Bytes& bytes) {
  return std::span(reinterpret_cast<Value*>(bytes.data()), bytes.size() / sizeof(Value));
}

/// With no branches, so that the loop is vectorised.
template <typename Value>
POTTERS_WIDE_LOOPS void store_row(const float* __restrict values, const std::uint8_t* __restrict valid, int size,
                                  float factor, Value nodata, Value* __restrict target, std::ptrdiff_t stride) {
  const auto stored = [=](int i) {
    float value = values[i] * factor;
    value = (valid[i] & int{!std::isnan(value)}) != 0 ? value : static_cast<float>(nodata);
    if constexpr (std::is_unsigned_v<Value>) {
      return static_cast<Value>(
          static_cast<int>(std::min(std::max(value + 0.5F, 0.0F), float{std::numeric_limits<Value>::max()})));
    } else {
      return static_cast<Value>(value);
    }
  };
  if (stride == 1) {
    for (int i = 0; i < size; ++i) target[i] = stored(i);
  } else {
    for (int i = 0; i < size; ++i) target[i * stride] = stored(i);
  }
}

template <typename Value>
POTTERS_WIDE_LOOPS void sample_row(const Value* source, int halvings, std::ptrdiff_t size,
                                   Value* __restrict target) {
  const auto sample = [=](std::ptrdiff_t step) {
    for (std::ptrdiff_t x = 0; x < size; ++x) target[x] = source[x * step];
  };
  // The loop is vectorised where the step is a constant.
  halvings == 1 ? sample(2) : halvings == 2 ? sample(4) : sample(std::ptrdiff_t{1} << halvings);
}

}  // namespace

Canvas::Canvas(const RasterLayer& layer, const Window& window)
    : layer_(layer), window_(window), pixels_(window.area() * layer.pixel_bytes()) {
  with_type(layer, [&](auto nodata) { std::ranges::fill(values_of<decltype(nodata)>(pixels_), nodata); });
}

Canvas::Canvas(const RasterLayer& layer, const Window& window, std::span<const std::byte> compressed)
    : layer_(layer), window_(window), pixels_(window.area() * layer.pixel_bytes()) {
  inflate_into(compressed, pixels_);
}

void Canvas::paint(const WindowView<const float>& pixels) {
  const Window& w = pixels.window;
  assert(window_.intersection(w) == w && pixels.values.bands == bands());
  with_type(layer_, [&](auto nodata) {
    const auto values = values_of<decltype(nodata)>(pixels_);
    for (int y = w.y; y < w.bottom(); ++y) {
      for (int b = 0; b < bands(); ++b) {
        store_row(pixels.values.band(b) + w.index(w.x, y), pixels.valid + w.index(w.x, y), w.width,
                  static_cast<float>(1 / layer_.scale), nodata, &values[window_.index(w.x, y) * bands() + b],
                  bands());
      }
    }
  });
}

void Canvas::sample(const Canvas& finer, int halvings) {
  const Window common = window_.intersection(finer.window_.coarsened(halvings));
  if (common.empty()) return;
  const std::ptrdiff_t bands = count(layer_.bands);
  with_type(layer_, [&](auto nodata) {
    using Value = decltype(nodata);
    for (int y = common.y; y < common.bottom(); ++y) {
      const Value* source =
          &values_of<const Value>(finer.pixels_)[finer.window_.index(common.x << halvings, y << halvings) * bands];
      Value* target = &values_of<Value>(pixels_)[window_.index(common.x, y) * bands];
      if (halvings == 0) {
        std::copy_n(source, common.width * bands, target);
      } else if (bands == 1) {
        sample_row(source, halvings, common.width, target);
      } else {
        for (std::ptrdiff_t x = 0; x < common.width; ++x)
          std::copy_n(source + (x << halvings) * bands, bands, target + x * bands);
      }
    }
  });
}

void Canvas::fill_from(const Canvas& other) {
  assert(other.window_ == window_);
  with_type(layer_, [&](auto nodata) {
    using Value = decltype(nodata);
    const auto own = values_of<Value>(pixels_);
    std::ranges::transform(own, values_of<const Value>(other.pixels_), own.begin(),
                           [=](Value mine, Value theirs) { return mine == nodata ? theirs : mine; });
  });
}

void Canvas::fill_from_ranks(const Communicator& comm) {
  if (comm.size() == 1) return;
  // For the exchange, nodata is turned into zero.
  const Canvas blank(layer_, {0, 0, 1, 1});
  const auto flip = [&] {
    for (std::size_t i = 0; i < pixels_.size(); ++i) pixels_[i] ^= blank.pixels_[i % blank.pixels_.size()];
  };
  flip();
  comm.overlay(pixels_);
  flip();
}

bool Canvas::is_blank() const {
  return with_type(layer_, [&](auto nodata) {
    return std::ranges::all_of(values_of<const decltype(nodata)>(pixels_),
                               [=](auto value) { return value == nodata; });
  });
}

Buffer<std::byte> Canvas::compressed() const { return deflated(pixels_); }

}  // namespace potters
