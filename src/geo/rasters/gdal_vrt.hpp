#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <tuple>

#include "base/grid/window.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters::gdal {

/// What a VRT's own text says of its sources. GDAL would open every one of them to answer.
struct VrtLayout {
  struct Source {
    std::string file;
    Window place;
    std::array<double, 4> taken{};  ///< The column, row, width and height in the file; no width for all of it.
    std::optional<double> blank;    ///< A value in the file that gives the VRT's nodata, if one is known.

    [[nodiscard]] auto key() const { return std::tie(file, place.x, place.y, place.width, place.height, taken); }
  };

  /// Nothing for any other kind of dataset.
  static std::optional<VrtLayout> of(GDALDatasetH dataset);

  /// Of all bands; nothing if pixels can be made elsewhere too, as by a warp or a function.
  std::optional<std::vector<Source>> sources;
  /// For each band, its first source, if that is taken with no scale.
  std::vector<std::string> first_sources;
  int files = 0;
};

/// As values of nodata are compared, where one that is not a number equals another.
inline bool is_same_value(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

/// A VRT again, with those of its bands of bytes, counted from 1, made signed. Needs GDAL 3.7, which has that type.
Dataset with_signed_bytes(GDALDatasetH dataset, const std::vector<int>& bands);

}  // namespace potters::gdal
