#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "grid/window.hpp"

namespace potters {

/// A window of an image in memory: a plane of values for each band, and which pixels are data.
struct Patch {
  Patch() = default;
  /// With no valid pixel.
  Patch(const Window& extent, int band_count);

  [[nodiscard]] int pixels() const { return static_cast<int>(valid.size()); }
  [[nodiscard]] int valid_pixels() const;
  [[nodiscard]] std::span<float> band(int b) { return {values.data() + b * valid.size(), valid.size()}; }
  [[nodiscard]] std::span<const float> band(int b) const {
    return {values.data() + b * valid.size(), valid.size()};
  }
  /// One pixel's value in every band.
  void get(std::int64_t pixel, std::span<float> spectrum) const {
    for (int b = 0; b < bands; ++b) spectrum[b] = values[b * valid.size() + pixel];
  }

  /// Adds a band.
  void append(std::span<const float> plane) {
    values.insert(values.end(), plane.begin(), plane.end());
    ++bands;
  }
  /// Copies the pixels that `source` has in common with this patch.
  void paste(const Patch& source);
  /// Pixels outside this patch come out invalid.
  [[nodiscard]] Patch cropped(const Window& extent) const;

  Window window;
  int bands = 0;
  std::vector<std::uint8_t> valid;  ///< 0 or 1.
  std::vector<float> values;        ///< Finite everywhere, but meaningless where not valid.
};

}  // namespace potters
