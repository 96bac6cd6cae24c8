#pragma once

#include <array>
#include <span>

#include "base/grid/pixel_run.hpp"

// Texture is the mean and the spread of a feature over the valid pixels of two squares around each pixel: a near
// one, and a far one that is made of nine of those. All runs are padded.

namespace potters {

inline constexpr int kNearEdge = 5;
/// The margin that texture needs, and the bands that it makes of each feature.
inline constexpr int kTextureMargin = 3 * kNearEdge / 2;
inline constexpr int kTextureBands = 4;

/// What the squares sum: 1, and then the leading features, bounded; all 0 where a pixel is not valid.
void bound_features(ConstFloatRun features, const std::uint8_t* valid, FloatRun bounded);

/// For one row of near squares: the valid pixels, and then each feature's sum and sum of squares. `rows` are of
/// bounded features, and start at the first square's left edge. `columns` is two bands of scratch, as long as they.
void sum_near_squares(const std::array<ConstFloatRun, kNearEdge>& rows, FloatRun columns, FloatRun sums);

/// How the inputs of a forest become bytes: (value - centre) × scale, rounded and held within ±127.
struct ByteScales {
  [[nodiscard]] ByteScales from(int input) const { return {centres.subspan(input), scales.subspan(input)}; }

  std::span<const float> centres;
  std::span<const float> scales;
};

void quantise(ConstFloatRun values, const ByteScales& scales, PixelRun<std::int8_t> bytes);

/// For one row: each feature's mean and the logarithm of its variance in the near square, then in the far one.
/// `rows` are of near sums, kNearEdge apart, and start kNearEdge to the left. `columns` is four bands of scratch.
void describe_texture(const std::array<ConstFloatRun, 3>& rows, FloatRun columns, FloatRun texture);
/// The same as bytes.
void quantise_texture(const std::array<ConstFloatRun, 3>& rows, FloatRun columns, const ByteScales& scales,
                      PixelRun<std::int8_t> bytes);

}  // namespace potters
