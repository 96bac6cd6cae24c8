#include "method/kernel/planes.hpp"
#include <cassert>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/planes.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// `sums[x]` is the sum of the rows' entries at x. Each may be read and written a vector past `size`.
template <std::size_t Taps>
HWY_INLINE void sum_rows(const std::array<const float*, Taps>& rows, std::ptrdiff_t size, float* sums) {
  for (std::ptrdiff_t x = 0; x < size; x += kLanes) {
    Floats sum = hn::LoadU(kFloat, rows[0] + x);
    POTTERS_UNROLL
    for (std::size_t i = 1; i < Taps; ++i) sum = sum + hn::LoadU(kFloat, rows[i] + x);
    hn::StoreU(sum, kFloat, sums + x);
  }
}

/// A plane's sums over the squares of both scales of texture. It takes a row at a time and keeps only the last few,
/// so that all stays in the first-level cache.
class TextureSums {
 public:
  explicit TextureSums(std::ptrdiff_t width) : width_(width), pitch_(width + 3 * kLanes), rows_(kRows * pitch_) {}

  /// Where row y of the plane goes, before `add(y)`.
  [[nodiscard]] float* input(std::ptrdiff_t y) { return row(kInputs + y % 5); }

  /// From row 2 × kTextureMargin on, each gives one row of the sums.
  void add(std::ptrdiff_t y) {
    float* columns = row(kColumns);
    if (y < 4) return;
    sum_rows<5>({input(y - 4), input(y - 3), input(y - 2), input(y - 1), input(y)}, width_, columns);
    sum_rows<5>({columns, columns + 1, columns + 2, columns + 3, columns + 4}, width_ - 4, near(y));
    if (y < 14) return;
    sum_rows<3>({near(y - 10), near(y - 5), near(y)}, width_ - 4, columns);
    sum_rows<3>({columns, columns + 5, columns + 10}, width_ - 14, row(kFar));
  }

  /// At one of the two scales, after `add(y)`.
  [[nodiscard]] const float* sums(int scale, std::ptrdiff_t y) { return scale == 0 ? near(y - 5) + 5 : row(kFar); }

 private:
  enum Row { kInputs = 0, kNear = 5, kColumns = 16, kFar, kRows };

  float* row(std::ptrdiff_t index) { return &rows_[index * pitch_]; }
  float* near(std::ptrdiff_t y) { return row(kNear + y % 11); }

  std::ptrdiff_t width_;
  std::ptrdiff_t pitch_;
  std::vector<float> rows_;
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

/// A run of pixels, for work that goes through it one plane at a time. Planes lie a power of two apart, so the same
/// pixels of many would evict each other from the first-level cache; and a run's vectors do not wait for each
/// other.
class PixelRun {
 public:
  static constexpr std::ptrdiff_t kPixels = 256;
  using Values = Floats[kPixels / kLanes];

  HWY_INLINE PixelRun(std::ptrdiff_t first, std::ptrdiff_t pixels)
      : first_(first), size_(std::min(kPixels, pixels - first)) {}

  /// Calls `visit(v, p)` for each vector of the run, with its first pixel.
  template <typename Visit>
  HWY_INLINE void for_each(Visit&& visit) const {
    for (std::ptrdiff_t v = 0; v * kLanes < size_; ++v) visit(v, first_ + v * kLanes);
  }

 private:
  std::ptrdiff_t first_;
  std::ptrdiff_t size_;
};

HWY_INLINE Floats largest_at(const Patch& patch, std::ptrdiff_t p) {
  Floats largest = load_pixels(patch.band(0), p);
  for (int k = 1; k < patch.bands; ++k) largest = hn::Max(largest, load_pixels(patch.band(k), p));
  return largest;
}

}  // namespace

std::vector<float> softmax(Patch& logits, float weight) {
  std::vector<float> normalisers(logits.pixels());
  const Floats to_bits = broadcast(weight * std::numbers::log2e_v<float>);
  PixelRun::Values largest;
  PixelRun::Values sums;
  for (std::ptrdiff_t first = 0; first < logits.pixels(); first += PixelRun::kPixels) {
    const PixelRun run(first, logits.pixels());
    run.for_each([&](auto v, auto p) HWY_ATTR {
      largest[v] = load_pixels(logits.band(0), p);
      sums[v] = zero();
    });
    for (int k = 1; k < logits.bands; ++k) {
      const std::span<float> own = logits.band(k);
      run.for_each([&](auto v, auto p) HWY_ATTR { largest[v] = hn::Max(largest[v], load_pixels(own, p)); });
    }
    for (int k = 0; k < logits.bands; ++k) {
      const std::span<float> own = logits.band(k);
      run.for_each([&](auto v, auto p) HWY_ATTR {
        const Floats power = exp2((load_pixels(own, p) - largest[v]) * to_bits);
        store_pixels(power, own, p);
        sums[v] = sums[v] + power;
      });
    }
    run.for_each([&](auto v, auto p) HWY_ATTR {
      store_pixels(largest[v] * broadcast(weight) + quick_log(sums[v]), normalisers, p);
      sums[v] = load_validity(logits, p) / sums[v];
    });
    for (int k = 0; k < logits.bands; ++k) {
      const std::span<float> own = logits.band(k);
      run.for_each([&](auto v, auto p) HWY_ATTR { store_pixels(load_pixels(own, p) * sums[v], own, p); });
    }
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
  Patch pooled = Patch::unset(patch.window.grown(-radius), patch.bands);
  copy_overlap(patch.valid.data(), patch.window, pooled.valid.data(), pooled.window);
  const std::ptrdiff_t width = patch.window.width;
  std::vector<float> columns(width + 2 * kLanes);
  for (int b = 0; b < patch.bands; ++b) {
    const std::span<const float> plane = patch.band(b);
    for (std::ptrdiff_t y = 0; y < pooled.window.height; ++y) {
      for (std::ptrdiff_t x = 0; x < width; x += kLanes) {
        Floats sum = load_pixels(plane, y * width + x);
        for (int i = 1; i <= 2 * radius; ++i) sum = sum + load_pixels(plane, (y + i) * width + x);
        hn::StoreU(sum, kFloat, &columns[x]);
      }
      const std::span<float> row = pooled.band(b).subspan(y * pooled.window.width, pooled.window.width);
      for (std::ptrdiff_t x = 0; x < std::ssize(row); x += kLanes) {
        Floats sum = hn::LoadU(kFloat, &columns[x]);
        for (int i = 1; i <= 2 * radius; ++i) sum = sum + hn::LoadU(kFloat, &columns[x + i]);
        store_pixels(sum, row, x);
      }
    }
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

std::vector<float> blend(Patch& logits, const Patch& votes, std::span<const int> classes,
                         std::span<const float> weights) {
  assert(votes.window == logits.window && std::ssize(classes) == votes.bands);
  std::vector<float> distances(logits.pixels());
  PixelRun::Values largest;
  PixelRun::Values sums;
  PixelRun::Values per_vote;
  PixelRun::Values weight;
  PixelRun::Values distance;
  for (std::ptrdiff_t first = 0; first < logits.pixels(); first += PixelRun::kPixels) {
    const PixelRun run(first, logits.pixels());
    const auto for_each_class = [&](auto&& visit) HWY_ATTR {
      for (int c = 0; c < votes.bands; ++c) {
        if (classes[c] < 0) continue;
        const std::span<float> own = logits.band(classes[c]);
        const std::span<const float> voted = votes.band(c);
        run.for_each([&](auto v, auto p) HWY_ATTR { visit(own, voted, v, p); });
      }
    };
    run.for_each([&](auto v, auto p) HWY_ATTR {
      largest[v] = broadcast(-1e30F);
      per_vote[v] = broadcast(1e-9F);
      sums[v] = distance[v] = zero();
      weight[v] = weights.size() == 1 ? broadcast(weights.front()) : load_pixels(weights, p);
    });
    for_each_class([&](auto own, auto voted, auto v, auto p) HWY_ATTR {
      largest[v] = hn::Max(largest[v], load_pixels(own, p));
      per_vote[v] = per_vote[v] + load_pixels(voted, p);
    });
    for_each_class([&](auto own, auto /*voted*/, auto v, auto p) HWY_ATTR {
      const Floats power = quick_exp(load_pixels(own, p) - largest[v]);
      store_pixels(power, own, p);
      sums[v] = sums[v] + power;
    });
    run.for_each([&](auto v, auto /*p*/) HWY_ATTR { per_vote[v] = sums[v] / per_vote[v]; });
    for_each_class([&](auto own, auto voted, auto v, auto p) HWY_ATTR {
      const Floats power = load_pixels(own, p);
      const Floats step = load_pixels(voted, p) * per_vote[v] - power;
      distance[v] = distance[v] + hn::Abs(step);
      store_pixels(largest[v] + quick_log(hn::Max(hn::MulAdd(weight[v], step, power), broadcast(1e-30F))), own, p);
    });
    run.for_each([&](auto v, auto p) HWY_ATTR { store_pixels(distance[v] / (sums[v] + sums[v]), distances, p); });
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

void describe_texture(const Patch& features, int bands, const RowSink& take) {
  constexpr float kReach = 30;            // Standard deviations; a wilder pixel would swamp its neighbours' sums.
  constexpr float kLeastVariance = 3e-3;  // Well above the rounding error of those sums.
  const Window& window = features.window;
  const std::ptrdiff_t width = window.width - 2 * kTextureMargin;
  const std::ptrdiff_t pitch = width + kLanes;
  TextureSums counts(window.width);
  std::vector<TextureSums> firsts(bands, counts);
  std::vector<TextureSums> seconds(bands, counts);
  std::vector<float> rows(4 * pitch);
  float* const means = &rows[2 * pitch];
  float* const spreads = &rows[3 * pitch];
  for (std::ptrdiff_t y = 0; y < window.height; ++y) {
    const bool complete = y >= 2 * kTextureMargin;
    float* valid = counts.input(y);
    for (std::ptrdiff_t x = 0; x < window.width; x += kLanes)
      hn::StoreU(load_validity(features, y * window.width + x), kFloat, valid + x);
    counts.add(y);
    for (int scale = 0; scale < 2 && complete; ++scale) {
      const float* pixels = counts.sums(scale, y);
      for (std::ptrdiff_t x = 0; x < width; x += kLanes)
        hn::StoreU(broadcast(1) / hn::Max(hn::LoadU(kFloat, pixels + x), broadcast(1)), kFloat,
                   &rows[scale * pitch + x]);
    }
    for (int b = 0; b < bands; ++b) {
      const std::span<const float> plane = features.band(b);
      float* first = firsts[b].input(y);
      float* second = seconds[b].input(y);
      for (std::ptrdiff_t x = 0; x < window.width; x += kLanes) {
        const Floats value =
            hn::Clamp(load_pixels(plane, y * window.width + x), broadcast(-kReach), broadcast(kReach)) *
            hn::LoadU(kFloat, valid + x);
        hn::StoreU(value, kFloat, first + x);
        hn::StoreU(value * value, kFloat, second + x);
      }
      firsts[b].add(y);
      seconds[b].add(y);
      for (int scale = 0; scale < 2 && complete; ++scale) {
        const float* sums = firsts[b].sums(scale, y);
        const float* squares = seconds[b].sums(scale, y);
        for (std::ptrdiff_t x = 0; x < width; x += kLanes) {
          const Floats each = hn::LoadU(kFloat, &rows[scale * pitch + x]);
          const Floats mean = hn::LoadU(kFloat, sums + x) * each;
          const Floats variance = hn::NegMulAdd(mean, mean, hn::LoadU(kFloat, squares + x) * each);
          hn::StoreU(mean, kFloat, means + x);
          hn::StoreU(log2(hn::Max(variance, zero()) + broadcast(kLeastVariance)), kFloat, spreads + x);
        }
        const std::ptrdiff_t place = (y - 2 * kTextureMargin) * width;
        take(kTextureBands * b + 2 * scale, place, {means, means + width});
        take(kTextureBands * b + 2 * scale + 1, place, {spreads, spreads + width});
      }
    }
  }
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

std::vector<float> softmax(Patch& logits, float weight) { return HWY_DYNAMIC_DISPATCH(softmax)(logits, weight); }

double temper(Patch& logits, float weight) { return HWY_DYNAMIC_DISPATCH(temper)(logits, weight); }

Patch pool(const Patch& patch, int radius) { return HWY_DYNAMIC_DISPATCH(pool)(patch, radius); }

void sharpen(Patch& probabilities, const Patch& others) { HWY_DYNAMIC_DISPATCH(sharpen)(probabilities, others); }

std::vector<float> largest_of(const Patch& patch, int bands, std::span<const float> offsets) {
  return HWY_DYNAMIC_DISPATCH(largest_of)(patch, bands, offsets);
}

std::vector<float> blend(Patch& logits, const Patch& votes, std::span<const int> classes,
                         std::span<const float> weights) {
  return HWY_DYNAMIC_DISPATCH(blend)(logits, votes, classes, weights);
}

void describe_texture(const Patch& features, int bands, const RowSink& take) {
  HWY_DYNAMIC_DISPATCH(describe_texture)(features, bands, take);
}

}  // namespace potters
#endif
