#pragma once

#include <array>
#include <string>
#include <vector>

#include "base/grid/patch.hpp"
#include "geo/legend/land_class.hpp"
#include "geo/output/picture.hpp"

// Thumbnails as pictures. A run leaves them in its folder `report.previews`, from which reports are made.

namespace potters {

inline constexpr const char* kPreviewFolder = "report.previews";
/// The size of a report's main maps, which fill its width, and of its other large pictures.
inline constexpr int kMapPixels = 560'000;
inline constexpr int kPreviewPixels = 270'000;

/// A band of indices into the legend.
Picture class_picture(const Patch& patch, int band, const Legend& legend);
/// Zones count from 0 here, and from 1 in the band. The colours repeat.
int zone_colour(int zone);
Picture zone_picture(const Patch& patch, int band);
/// A band of values from 0 to `whole`.
Picture fraction_picture(const Patch& patch, int band, float whole = 1);
/// The values of red, green and blue that are shown as none and as full.
struct Stretch {
  std::array<double, 3> low{};
  std::array<double, 3> high{};
};
/// Three bands as those, with a gamma of 2.
Picture colour_picture(const Patch& patch, const Stretch& stretch);

/// The bands to show as red, green and blue: by name if possible, else by the usual orders of sensors.
std::array<int, 3> display_bands(const std::vector<std::string>& names);

}  // namespace potters
