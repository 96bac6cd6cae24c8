#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace potters {

/// A small picture, for a report.
struct Picture {
  static constexpr std::uint8_t kTransparent = 255;

  int width = 0;
  int height = 0;
  std::vector<int> palette;          ///< 0xRRGGBB; empty for a picture in true colour.
  std::vector<std::uint8_t> planes;  ///< One of indices into the palette; or red, green, blue and opacity.
};

/// The colour of a value from 0, which is pale, to 1, which is dark.
int ramp_colour(double value);

/// The bytes of a PNG file.
std::string png_of(const Picture& picture);

/// Those as a `data:` URL.
std::string png_url(std::string bytes);

}  // namespace potters
