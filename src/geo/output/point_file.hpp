#pragma once

#include <string>
#include <vector>

#include "base/files/files.hpp"
#include "geo/gdal/geo_grid.hpp"

namespace potters {

/// Places with attributes, to be opened and edited in a GIS or a spreadsheet.
struct PointFile {
  struct Row {
    int x = 0;  ///< The pixel.
    int y = 0;
    std::vector<std::string> cells;
    std::vector<double> numbers;
  };

  /// Throws unless the name ends in .gpkg, .csv, .kml or .gpx.
  static void check_name(const fs::path& path);
  /// A GeoPackage is in the grid's CRS. The others are in degrees, but a CSV of a grid that is not on the Earth
  /// has x and y.
  void write(const GeoGrid& grid, const fs::path& path) const;

  std::vector<std::string> fields;  ///< The first is for the user to fill in. In GPX it is the comment.
  std::vector<std::string>
      number_fields;  ///< They follow the others, and are followed by `id`, which counts from 1.
  std::vector<Row> rows;
};

}  // namespace potters
