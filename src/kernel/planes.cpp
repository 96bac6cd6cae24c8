#include "kernel/planes.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/planes.cpp"
#include <hwy/foreach_target.h>

#include "kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// A row-major plane that may be read and written a vector past its end.
struct Plane {
  Plane(std::ptrdiff_t columns, std::ptrdiff_t rows)
      : width(columns), height(rows), values(columns * rows + kLanes) {}

  [[nodiscard]] float* row(std::ptrdiff_t y) { return &values[y * width]; }
  [[nodiscard]] const float* row(std::ptrdiff_t y) const { return &values[y * width]; }

  std::ptrdiff_t width;
  std::ptrdiff_t height;
  std::vector<float> values;
};

/// Sums over a square of `taps` × `taps` pixels that lie `step` apart. `sums` is smaller by that square, less one.
HWY_INLINE void sum_squares(const Plane& plane, int taps, int step, Plane& sums) {
  std::vector<float> columns(plane.width + 2 * kLanes);
  for (std::ptrdiff_t y = 0; y < sums.height; ++y) {
    const float* top = plane.row(y);
    const std::ptrdiff_t down = step * plane.width;
    for (std::ptrdiff_t x = 0; x < plane.width; x += kLanes) {
      Floats sum = hn::LoadU(kFloat, top + x);
      for (int i = 1; i < taps; ++i) sum = sum + hn::LoadU(kFloat, top + i * down + x);
      hn::StoreU(sum, kFloat, &columns[x]);
    }
    float* row = sums.row(y);
    for (std::ptrdiff_t x = 0; x < sums.width; x += kLanes) {
      Floats sum = hn::LoadU(kFloat, &columns[x]);
      for (int i = 1; i < taps; ++i) sum = sum + hn::LoadU(kFloat, &columns[x + i * step]);
      hn::StoreU(sum, kFloat, row + x);
    }
  }
}

/// A plane's sums over the squares of both scales of texture.
struct TextureSums {
  explicit TextureSums(const Window& w)
      : plane(w.width, w.height), near(w.width - 4, w.height - 4), far(w.width - 14, w.height - 14) {}

  void update() {
    sum_squares(plane, 5, 1, near);
    sum_squares(near, 3, 5, far);
  }
  /// A row of the result at one of the two scales.
  [[nodiscard]] const float* row(int scale, std::ptrdiff_t y) const {
    return scale == 0 ? near.row(y + 5) + 5 : far.row(y);
  }

  Plane plane;
  Plane near;
  Plane far;
};

HWY_INLINE Floats load_validity(const Patch& patch, std::ptrdiff_t p) {
  constexpr hn::Rebind<std::uint8_t, FloatTag> kByte;
  std::array<std::uint8_t, kLanes> rest{};
  const std::uint8_t* bytes = &patch.valid[p];
  if (HWY_UNLIKELY(p + kLanes > patch.pixels())) {
    std::copy(patch.valid.begin() + p, patch.valid.end(), rest.begin());
    bytes = rest.data();
  }
  return hn::ConvertTo(kFloat, hn::PromoteTo(kInteger, hn::LoadU(kByte, bytes)));
}

HWY_INLINE Floats largest_at(const Patch& patch, std::ptrdiff_t p) {
  Floats largest = load_pixels(patch.band(0), p);
  for (int k = 1; k < patch.bands; ++k) largest = hn::Max(largest, load_pixels(patch.band(k), p));
  return largest;
}

}  // namespace

std::vector<float> softmax(Patch& logits) {
  std::vector<float> normalisers(logits.pixels());
  for (std::ptrdiff_t p = 0; p < logits.pixels(); p += kLanes) {
    const Floats largest = largest_at(logits, p);
    Floats sum = zero();
    for (int k = 0; k < logits.bands; ++k) {
      const Floats power =
          exp2((load_pixels(logits.band(k), p) - largest) * broadcast(std::numbers::log2e_v<float>));
      store_pixels(power, logits.band(k), p);
      sum = sum + power;
    }
    const Floats scale = load_validity(logits, p) / sum;
    for (int k = 0; k < logits.bands; ++k) store_pixels(load_pixels(logits.band(k), p) * scale, logits.band(k), p);
    store_pixels(largest + quick_log(sum), normalisers, p);
  }
  return normalisers;
}

double temper(Patch& logits, float weight) {
  double taken = 0;
  for (std::ptrdiff_t p = 0; p < logits.pixels(); p += kLanes) {
    const Floats largest = largest_at(logits, p);
    for (int k = 0; k < logits.bands; ++k)
      store_pixels((load_pixels(logits.band(k), p) - largest) * broadcast(weight), logits.band(k), p);
    taken += total(largest * load_validity(logits, p));
  }
  return weight * taken;
}

Patch pool(const Patch& patch, int radius) {
  Patch pooled(patch.window.grown(-radius), patch.bands);
  copy_overlap(patch.valid.data(), patch.window, pooled.valid.data(), pooled.window);
  Plane plane(patch.window.width, patch.window.height);
  Plane sums(pooled.window.width, pooled.window.height);
  for (int b = 0; b < patch.bands; ++b) {
    std::ranges::copy(patch.band(b), plane.values.begin());
    sum_squares(plane, 2 * radius + 1, 1, sums);
    std::copy_n(sums.values.begin(), pooled.pixels(), pooled.band(b).begin());
  }
  return pooled;
}

void sharpen(Patch& probabilities, const Patch& others) {
  for (std::ptrdiff_t p = 0; p < others.pixels(); p += kLanes) {
    const auto product = [&](int k) HWY_ATTR {
      return load_pixels(probabilities.band(k), p) * load_pixels(others.band(k), p);
    };
    Floats sum = broadcast(1e-20F);
    for (int k = 0; k < others.bands; ++k) sum = sum + product(k);
    const Floats scale = broadcast(1) / sum;
    for (int k = 0; k < others.bands; ++k) store_pixels(product(k) * scale, probabilities.band(k), p);
  }
}

std::vector<float> largest_of(const Patch& patch, int bands, std::span<const float> offsets) {
  std::vector<float> values(patch.pixels());
  for (std::ptrdiff_t p = 0; p < patch.pixels(); p += kLanes) {
    Floats largest = broadcast(-1e30F);
    for (int k = 0; k < bands; ++k)
      largest = hn::Max(largest, load_pixels(patch.band(k), p) + broadcast(offsets.empty() ? 0 : offsets[k]));
    store_pixels(largest, values, p);
  }
  return values;
}

std::vector<float> blend(Patch& logits, const Patch& votes, std::span<const int> classes, float weight_of_votes) {
  std::vector<float> distances(logits.pixels());
  const auto for_each_class = [&](auto&& visit) HWY_ATTR {
    for (int v = 0; v < votes.bands; ++v) {
      if (classes[v] >= 0) visit(logits.band(classes[v]), votes.band(v));
    }
  };
  for (std::ptrdiff_t p = 0; p < logits.pixels(); p += kLanes) {
    Floats largest = broadcast(-1e30F);
    Floats all_votes = broadcast(1e-9F);
    for_each_class([&](std::span<float> own, std::span<const float> voted) HWY_ATTR {
      largest = hn::Max(largest, load_pixels(own, p));
      all_votes = all_votes + load_pixels(voted, p);
    });
    Floats sum = zero();
    for_each_class([&](std::span<float> own, std::span<const float> /*voted*/) HWY_ATTR {
      const Floats power = quick_exp(load_pixels(own, p) - largest);
      store_pixels(power, own, p);
      sum = sum + power;
    });
    const Floats per_vote = sum / all_votes;
    Floats distance = zero();
    for_each_class([&](std::span<float> own, std::span<const float> voted) HWY_ATTR {
      const Floats power = load_pixels(own, p);
      const Floats step = load_pixels(voted, p) * per_vote - power;
      distance = distance + hn::Abs(step);
      store_pixels(
          largest + quick_log(hn::Max(hn::MulAdd(broadcast(weight_of_votes), step, power), broadcast(1e-30F))), own,
          p);
    });
    store_pixels(distance / (sum + sum), distances, p);
  }
  return distances;
}

void revise(Patch& logits, const Patch& additions, float power, float floor) {
  for (std::ptrdiff_t p = 0; p < logits.pixels(); p += kLanes) {
    const auto log_total = [&]() HWY_ATTR {
      Floats largest = broadcast(-1e30F);
      Floats sum = zero();
      for (int k = 0; k < additions.bands; ++k) largest = hn::Max(largest, load_pixels(logits.band(k), p));
      for (int k = 0; k < additions.bands; ++k) sum = sum + quick_exp(load_pixels(logits.band(k), p) - largest);
      return largest + quick_log(sum);
    };
    const Floats before = log_total();
    for (int k = 0; k < additions.bands; ++k) {
      const Floats floored = hn::Max(load_pixels(logits.band(k), p) - before, broadcast(floor));
      store_pixels(hn::MulAdd(broadcast(power), floored, load_pixels(additions.band(k), p)), logits.band(k), p);
    }
    const Floats change = before - log_total();
    for (int k = 0; k < additions.bands; ++k)
      store_pixels(load_pixels(logits.band(k), p) + change, logits.band(k), p);
  }
}

Patch describe_texture(const Patch& features, int bands) {
  constexpr float kReach = 30;            // Standard deviations; a wilder pixel would swamp its neighbours' sums.
  constexpr float kLeastVariance = 3e-3;  // Well above the rounding error of those sums.
  Patch texture(features.window.grown(-kTextureMargin), bands * kTextureBands);
  copy_overlap(features.valid.data(), features.window, texture.valid.data(), texture.window);
  const std::ptrdiff_t width = texture.window.width;

  TextureSums counts(features.window);
  TextureSums firsts(features.window);
  TextureSums seconds(features.window);
  std::ranges::copy(features.valid, counts.plane.values.begin());
  counts.update();
  for (int b = 0; b < bands; ++b) {
    for (std::ptrdiff_t p = 0; p < features.pixels(); p += kLanes) {
      const Floats value = hn::Clamp(load_pixels(features.band(b), p), broadcast(-kReach), broadcast(kReach)) *
                           hn::LoadU(kFloat, &counts.plane.values[p]);
      hn::StoreU(value, kFloat, &firsts.plane.values[p]);
      hn::StoreU(value * value, kFloat, &seconds.plane.values[p]);
    }
    firsts.update();
    seconds.update();
    for (int scale = 0; scale < 2; ++scale) {
      for (std::ptrdiff_t y = 0; y < texture.window.height; ++y) {
        const std::span<float> means = texture.band(kTextureBands * b + 2 * scale).subspan(y * width, width);
        const std::span<float> spreads = texture.band(kTextureBands * b + 2 * scale + 1).subspan(y * width, width);
        for (std::ptrdiff_t x = 0; x < width; x += kLanes) {
          const Floats each = broadcast(1) / hn::Max(hn::LoadU(kFloat, counts.row(scale, y) + x), broadcast(1));
          const Floats mean = hn::LoadU(kFloat, firsts.row(scale, y) + x) * each;
          const Floats variance = hn::NegMulAdd(mean, mean, hn::LoadU(kFloat, seconds.row(scale, y) + x) * each);
          store_pixels(mean, means, x);
          store_pixels(log2(hn::Max(variance, zero()) + broadcast(kLeastVariance)), spreads, x);
        }
      }
    }
  }
  return texture;
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(softmax);
HWY_EXPORT(temper);
HWY_EXPORT(pool);
HWY_EXPORT(sharpen);
HWY_EXPORT(largest_of);
HWY_EXPORT(blend);
HWY_EXPORT(revise);
HWY_EXPORT(describe_texture);

void revise(Patch& logits, const Patch& additions, float power, float floor) {
  HWY_DYNAMIC_DISPATCH(revise)(logits, additions, power, floor);
}

std::vector<float> softmax(Patch& logits) { return HWY_DYNAMIC_DISPATCH(softmax)(logits); }

double temper(Patch& logits, float weight) { return HWY_DYNAMIC_DISPATCH(temper)(logits, weight); }

Patch pool(const Patch& patch, int radius) { return HWY_DYNAMIC_DISPATCH(pool)(patch, radius); }

void sharpen(Patch& probabilities, const Patch& others) { HWY_DYNAMIC_DISPATCH(sharpen)(probabilities, others); }

std::vector<float> largest_of(const Patch& patch, int bands, std::span<const float> offsets) {
  return HWY_DYNAMIC_DISPATCH(largest_of)(patch, bands, offsets);
}

std::vector<float> blend(Patch& logits, const Patch& votes, std::span<const int> classes, float weight_of_votes) {
  return HWY_DYNAMIC_DISPATCH(blend)(logits, votes, classes, weight_of_votes);
}

Patch describe_texture(const Patch& features, int bands) {
  return HWY_DYNAMIC_DISPATCH(describe_texture)(features, bands);
}

}  // namespace potters
#endif
