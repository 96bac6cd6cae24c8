#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "geo/gdal/geo_grid.hpp"

namespace potters {

/// An OGR geometry.
using Shape = std::shared_ptr<void>;

/// The features of one layer of a vector file, in memory.
struct VectorLayer {
  struct Field {
    std::string name;
    std::vector<std::string> values;  ///< One a feature: UTF-8, trimmed, and empty if null.
  };

  /// Nothing if the file is no vector file. `layer` may be empty if there is only one; a zip archive is searched.
  /// `layer_option` is the option by which the user can name one; empty if there is none.
  static std::optional<VectorLayer> read(const std::string& path, const std::string& layer,
                                         const std::string& encoding, const std::string& layer_option);
  /// Whether the file is a CSV or a workbook of points, which GDAL could also take for a raster.
  static bool is_table(const std::string& path);
  /// A box in degrees, or the polygons of a file.
  static VectorLayer area_of_interest(const std::string& text);

  /// A feature's bounds; nothing if it has no geometry.
  [[nodiscard]] std::optional<Box> box_of(int feature) const;
  /// False if a shape in memory is a point or a line.
  [[nodiscard]] bool has_only_areas() const;
  /// The layer's bounds, and the same as a grid of one pixel.
  [[nodiscard]] Box box() const;
  [[nodiscard]] GeoGrid bounds() const { return GeoGrid::covering(box(), crs); }

  std::string path;
  std::string crs;
  std::string guessed_encoding;
  std::vector<std::int64_t> ids;
  std::vector<Shape> shapes;  ///< Null for a feature with no geometry.
  std::vector<Field> fields;
  /// A large layer whose file can be read feature by feature keeps only their `boxes`, and no `shapes`. This then
  /// gives a shape by its id, from any thread.
  std::function<Shape(std::int64_t)> fetch;
  std::vector<std::optional<Box>> boxes;
  std::string usual_field;  ///< Where such a file has its classes, unless the user says otherwise.
};

/// "3 features (ids 4, 9, 17)", cut short if they are many.
std::string describe_features(std::vector<std::int64_t> ids);

}  // namespace potters
