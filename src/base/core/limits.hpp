#pragma once

namespace potters {

inline constexpr int kMaxDimensions = 64;  ///< Principal components, d.
inline constexpr int kMaxClasses = 255;    ///< Known and new classes together, K.
inline constexpr int kMaxBands = 512;
inline constexpr int kMaxGaussians = 2048;
inline constexpr int kMaxSide = 10'000'000;  ///< Of a grid, in pixels.
inline constexpr long long kMaxPixels = 1'000'000'000'000;

/// A pixel value beyond this magnitude is a fill value, tagged or not.
inline constexpr float kMaxPixelValue = 1e12F;

}  // namespace potters
