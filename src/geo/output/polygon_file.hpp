#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "geo/gdal/geo_grid.hpp"
#include "geo/legend/land_class.hpp"

namespace potters {

namespace gdal {
class FeatureWriter;
}

/// The top left corner of a pixel.
struct Corner {
  int x = 0;
  int y = 0;

  bool operator==(const Corner&) const = default;
};

struct PatchFigures {
  int mapped = 0;  ///< A place in the legend.
  std::int64_t pixels = 0;
  double square_metres = 0;  ///< 0 if not known.
  double confidence = 0;     ///< Summed over the pixels.
};

/// Pixels of one class that are joined by their sides.
struct TracedPatch {
  PatchFigures figures;
  std::vector<std::vector<Corner>> rings;  ///< The outline and then the holes, none of them closed.
};

/// A new GeoPackage of a map's patches, with a style beside it.
class PolygonFile {
 public:
  PolygonFile(std::filesystem::path path, GeoGrid grid, Legend legend);

  void add(const TracedPatch& patch);
  /// The file is whole only after this. See `write_polygon_style` for the `destination`.
  void close(const std::filesystem::path& destination);

 private:
  std::filesystem::path path_;
  GeoGrid grid_;
  Legend legend_;
  std::size_t fields_ = 0;
  std::shared_ptr<gdal::FeatureWriter> writer_;
};

}  // namespace potters
