#include "method/kernel/texture.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/texture.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/wide-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// Writes one band's values as they are, or as bytes.
struct FloatWriter {
  HWY_INLINE void operator()(const Wide& value, std::ptrdiff_t p) const { value.write(values + p); }

  float* values;
};

struct ByteWriter {
  ByteWriter(const ByteScales& scales, PixelRun<std::int8_t> run, int band)
      : scale(scales.scales[band]),
        intercept(-scales.centres[band] * scale),
        bytes(reinterpret_cast<std::uint8_t*>(run.band(band))) {}

  HWY_INLINE void operator()(const Wide& value, std::ptrdiff_t p) const {
    constexpr hn::Rebind<std::uint8_t, FloatTag> kByte;
    const Wide shifted = min(max(mul_add(value, scale, intercept), -127), 127) + kShifter;
    POTTERS_UNROLL
    for (int u = 0; u < kWideVectors; ++u)
      hn::StoreU(hn::TruncateTo(kByte, hn::BitCast(hn::RebindToUnsigned<FloatTag>(), shifted[u])), kByte,
                 bytes + p + u * kLanes);
  }

  float scale;
  float intercept;
  std::uint8_t* bytes;
};

/// The sum of three values, kNearEdge apart.
HWY_INLINE Wide sum_across(const float* values) {
  return Wide::read(values) + Wide::read(values + kNearEdge) + Wide::read(values + 2 * kNearEdge);
}

HWY_INLINE void sum_down(const std::array<ConstFloatRun, 3>& rows, int band, float* sums) {
  const std::array from{rows[0].band(band), rows[1].band(band), rows[2].band(band)};
  for (std::ptrdiff_t x = 0, size = rows[0].pixels; x < size; x += kLanes)
    write(read(from[0] + x) + read(from[1] + x) + read(from[2] + x), sums + x);
}

template <typename WriterOf>
HWY_INLINE void describe_row(const std::array<ConstFloatRun, 3>& rows, FloatRun columns, WriterOf&& writer_of) {
  constexpr float kLeastVariance = 3e-3;  // Well above the rounding error of the sums.
  const std::ptrdiff_t width = rows[0].pixels - 2 * kNearEdge;
  const ConstFloatRun near = rows[1].part(kNearEdge, static_cast<int>(width));
  float* const far_sums = columns.band(0);
  float* const far_squares = columns.band(1);
  float* const near_weights = columns.band(2);
  float* const far_weights = columns.band(3);
  sum_down(rows, 0, far_sums);
  for (std::ptrdiff_t x = 0; x < width; x += kWidePixels) {
    (1 / max(Wide::read(near.values + x), 1)).write(near_weights + x);
    (1 / max(sum_across(far_sums + x), 1)).write(far_weights + x);
  }
  for (int f = 0; f < near.bands / 2; ++f) {
    const auto describe = [&](int band, const float* weights, auto&& sum_at, auto&& squares_at) HWY_ATTR {
      const auto write_mean = writer_of(kTextureBands * f + band);
      const auto write_spread = writer_of(kTextureBands * f + band + 1);
      for (std::ptrdiff_t x = 0; x < width; x += kWidePixels) {
        const Wide weight = Wide::read(weights + x);
        const Wide mean = sum_at(x) * weight;
        write_mean(mean, x);
        write_spread(log2(max(mul_sub_from(mean, mean, squares_at(x) * weight), 0) + kLeastVariance), x);
      }
    };
    sum_down(rows, 1 + 2 * f, far_sums);
    sum_down(rows, 2 + 2 * f, far_squares);
    describe(
        0, near_weights, [sums = near.band(1 + 2 * f)](auto x) HWY_ATTR { return Wide::read(sums + x); },
        [squares = near.band(2 + 2 * f)](auto x) HWY_ATTR { return Wide::read(squares + x); });
    describe(
        2, far_weights, [=](auto x) HWY_ATTR { return sum_across(far_sums + x); },
        [=](auto x) HWY_ATTR { return sum_across(far_squares + x); });
  }
}

}  // namespace

void bound_features(ConstFloatRun features, const std::uint8_t* valid, FloatRun bounded) {
  constexpr float kReach = 30;  // Standard deviations; a wilder pixel would swamp its neighbours' sums.
  for (std::ptrdiff_t p = 0; p < bounded.pixels; p += kLanes) {
    const Floats weight = read_validity(valid + p);
    write(weight, bounded.values + p);
    for (int f = 1; f < bounded.bands; ++f)
      write(hn::Clamp(read(features.band(f - 1) + p), broadcast(-kReach), broadcast(kReach)) * weight,
            bounded.band(f) + p);
  }
}

void sum_near_squares(const std::array<ConstFloatRun, kNearEdge>& rows, FloatRun columns, FloatRun sums) {
  float* const of_values = columns.band(0);
  float* const of_squares = columns.band(1);
  for (int b = 0; b < rows[0].bands; ++b) {
    std::array<const float*, kNearEdge> from{};
    for (int i = 0; i < kNearEdge; ++i) from[i] = rows[i].band(b);
    for (std::ptrdiff_t x = 0, size = rows[0].pixels; x < size; x += kLanes) {
      Floats sum = read(from[0] + x);
      Floats squares = sum * sum;
      POTTERS_UNROLL
      for (int i = 1; i < kNearEdge; ++i) {
        const Floats value = read(from[i] + x);
        sum = sum + value;
        squares = hn::MulAdd(value, value, squares);
      }
      write(sum, of_values + x);
      write(squares, of_squares + x);
    }
    // Validity is its own square.
    for (int band = std::max(2 * b - 1, 0); band <= 2 * b; ++band) {
      const float* own = band == 2 * b ? of_squares : of_values;
      float* to = sums.band(band);
      for (std::ptrdiff_t x = 0; x < sums.pixels; x += kLanes)
        write((read(own + x) + read(own + x + 1)) + (read(own + x + 2) + read(own + x + 3)) + read(own + x + 4),
              to + x);
    }
  }
}

void quantise(ConstFloatRun values, const ByteScales& scales, PixelRun<std::int8_t> bytes) {
  for (int b = 0; b < values.bands; ++b) {
    const ByteWriter write_byte(scales, bytes, b);
    const float* from = values.band(b);
    for (std::ptrdiff_t p = 0; p < values.pixels; p += kWidePixels) write_byte(Wide::read(from + p), p);
  }
}

void describe_texture(const std::array<ConstFloatRun, 3>& rows, FloatRun columns, FloatRun texture) {
  describe_row(rows, columns, [&](int band) { return FloatWriter{texture.band(band)}; });
}

void quantise_texture(const std::array<ConstFloatRun, 3>& rows, FloatRun columns, const ByteScales& scales,
                      PixelRun<std::int8_t> bytes) {
  describe_row(rows, columns, [&](int band) HWY_ATTR { return ByteWriter(scales, bytes, band); });
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

POTTERS_DISPATCH(void, bound_features, (ConstFloatRun features, const std::uint8_t* valid, FloatRun bounded),
                 (features, valid, bounded))
POTTERS_DISPATCH(void, sum_near_squares,
                 (const std::array<ConstFloatRun, kNearEdge>& rows, FloatRun columns, FloatRun sums),
                 (rows, columns, sums))
POTTERS_DISPATCH(void, quantise, (ConstFloatRun values, const ByteScales& scales, PixelRun<std::int8_t> bytes),
                 (values, scales, bytes))
POTTERS_DISPATCH(void, describe_texture,
                 (const std::array<ConstFloatRun, 3>& rows, FloatRun columns, FloatRun texture),
                 (rows, columns, texture))
POTTERS_DISPATCH(void, quantise_texture,
                 (const std::array<ConstFloatRun, 3>& rows, FloatRun columns, const ByteScales& scales,
                  PixelRun<std::int8_t> bytes),
                 (rows, columns, scales, bytes))

}  // namespace potters
#endif
