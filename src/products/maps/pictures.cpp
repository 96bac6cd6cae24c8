#include "products/maps/pictures.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "geo/bands/band_table.hpp"

namespace potters {
namespace {

constexpr int kZoneColours = 250;

Picture indexed_picture(const Patch& patch, int band, float factor, std::vector<int> palette) {
  Picture picture{patch.window.width, patch.window.height, std::move(palette),
                  std::vector<std::uint8_t>(patch.pixels())};
  std::ranges::transform(
      patch.band(band), patch.valid, picture.planes.begin(), [=](float value, std::uint8_t valid) {
        return valid != 0 && value >= 0 ? (static_cast<int>(2 * value * factor) + 1) / 2 : Picture::kTransparent;
      });
  return picture;
}

}  // namespace

Picture class_picture(const Patch& patch, int band, const Legend& legend) {
  std::vector<int> palette;
  for (const LandClass& entry : legend) palette.push_back(entry.colour);
  return indexed_picture(patch, band, 1, palette);
}

int zone_colour(int zone) {
  // Steps that share no factor with the channels' ranges keep zones with near numbers far apart.
  const int n = zone % kZoneColours;
  return (70 + n * 97 % 171) << 16 | (70 + (60 + n * 61) % 163) << 8 | (70 + (120 + n * 113) % 167);
}

Picture zone_picture(const Patch& patch, int band) {
  Patch indices = patch;
  for (float& zone : indices.band(band))
    zone = static_cast<float>(std::max(static_cast<int>(zone) - 1, 0) % kZoneColours);
  std::vector<int> palette;
  for (int zone = 0; zone < kZoneColours; ++zone) palette.push_back(zone_colour(zone));
  return indexed_picture(indices, band, 1, palette);
}

Picture fraction_picture(const Patch& patch, int band, float whole) {
  constexpr int kSteps = 50;
  std::vector<int> palette;
  for (int step = 0; step <= kSteps; ++step) palette.push_back(ramp_colour(ratio(step, kSteps)));
  return indexed_picture(patch, band, kSteps / whole, palette);
}

Picture colour_picture(const Patch& patch, const Stretch& stretch) {
  Picture picture{patch.window.width, patch.window.height, {}, {}};
  for (int b = 0; b < 3; ++b) {
    const double low = stretch.low[b];
    const double scale = ratio(1, stretch.high[b] - low);
    picture.planes.resize(picture.planes.size() + patch.pixels());
    std::ranges::transform(patch.band(b), picture.planes.end() - patch.pixels(), [=](float value) {
      return static_cast<std::uint8_t>(255 *
                                       std::sqrt(static_cast<float>(std::clamp((value - low) * scale, 0.0, 1.0))));
    });
  }
  for (const std::uint8_t valid : patch.valid) picture.planes.push_back(valid != 0 ? 255 : 0);
  return picture;
}

std::array<int, 3> display_bands(const std::vector<std::string>& names) {
  const std::vector<BandName> bands = read_band_names(names);
  const auto find = [&](const char* colour) {
    const auto found = std::ranges::find(bands, colour, &BandName::band);
    return static_cast<int>(found - bands.begin());
  };
  const std::array named{find("red"), find("green"), find("blue")};
  if (std::ranges::max(named) < count(names)) return named;
  // Satellites list their bands by wavelength; cameras start with red.
  if (count(names) > 4) return {2, 1, 0};
  return {0, 1 % count(names), 2 % count(names)};
}

}  // namespace potters
