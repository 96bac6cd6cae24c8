#pragma once

#include <optional>

#include "base/grid/window.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters::gdal {

/// What a VRT's own text says of its sources. GDAL would open every one of them to answer.
struct VrtLayout {
  /// Nothing for any other kind of dataset.
  static std::optional<VrtLayout> of(GDALDatasetH dataset);

  /// Where the sources lie; nothing if pixels can be made elsewhere too, as by a warp or a function.
  std::optional<std::vector<Window>> covered;
  /// For each band, its first source, if that is taken with no scale.
  std::vector<std::string> first_sources;
  int files = 0;
};

/// A VRT again, with those of its bands of bytes, counted from 1, made signed. Needs GDAL 3.7, which has that type.
Dataset with_signed_bytes(GDALDatasetH dataset, const std::vector<int>& bands);

}  // namespace potters::gdal
