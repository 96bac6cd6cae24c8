#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "geo/gdal/geo_grid.hpp"

namespace potters {

/// An OGR geometry.
using Shape = std::shared_ptr<void>;

struct Feature {
  std::int64_t id = 0;
  std::int64_t serial = 0;  ///< Rises through the layer. It is the same in all streams that ask for the same box.
  Shape shape;              ///< Null if it has none, or none was asked for.
  std::vector<std::string> values;  ///< Of the fields asked for: UTF-8, trimmed, and empty if null.
  std::shared_ptr<void>
      record;  ///< OGR's feature without its shape, if that is asked for and the layer has an origin.
};

/// What is wanted of a layer's features. Nothing else is read.
struct FeatureRequest {
  /// The features of a share are runs of so many, since neighbours in a file tend to be so on the ground.
  static constexpr int kRun = 1024;

  std::vector<int> fields;
  bool shapes = false;
  std::optional<Box> within;  ///< Features outside it may be left out.
  int share = 0;
  int shares = 1;
  bool records = false;

  [[nodiscard]] bool takes(std::int64_t serial) const {
    return (serial / kRun % shares + shares) % shares == share;
  }
};

/// Gives the next feature, or returns false at the end.
using FeatureStream = std::function<bool(Feature&)>;

/// One layer of a vector file, which is streamed and never held. For the thread that opened it, and one stream at a
/// time.
struct VectorLayer {
  /// In a layer of up to so many, each feature is accounted for.
  static constexpr int kMostInSmall = 20'000;

  /// Nothing if the file is no vector file. `layer` may be empty if there is only one; a zip archive is searched.
  /// `layer_option` is the option by which the user can name one; empty if there is none.
  static std::optional<VectorLayer> read(const std::string& path, const std::string& layer,
                                         const std::string& encoding, const std::string& layer_option);
  /// Whether the file is a CSV or a workbook of points, which GDAL could also take for a raster.
  static bool is_table(const std::string& path);
  /// A box in degrees, or the polygons of a file.
  static VectorLayer area_of_interest(const std::string& text);
  /// For features that are in memory, each with a value for every field.
  static VectorLayer of(std::string path, std::string crs, std::vector<std::string> fields,
                        std::vector<Feature> features);

  /// Its polygons, and what its closed lines enclose. Throws if it has neither.
  [[nodiscard]] VectorLayer enclosed() const;

  /// Calls `visit` for each feature, or for the first `most`.
  void for_each(const FeatureRequest& request, const std::function<void(const Feature&)>& visit,
                std::int64_t most = -1) const;
  [[nodiscard]] bool is_small() const { return size <= kMostInSmall; }
  /// `box` as a grid of one pixel.
  [[nodiscard]] GeoGrid bounds() const { return GeoGrid::covering(box, crs); }

  std::string path;
  std::string crs;
  std::vector<std::string> fields;
  std::int64_t size = 0;
  Box box;  ///< Of a large layer it is what the file declares, which may be out of date.
  std::function<FeatureStream(const FeatureRequest&)> stream;
  std::string usual_field;  ///< Where such a file has its classes, unless the user says otherwise.
  /// If the text that has been read so far was in none that is known.
  std::shared_ptr<std::string> guessed_encoding = std::make_shared<std::string>();
  std::shared_ptr<void> origin;  ///< OGR's layer; null for features that are in memory.
  bool mixes_shapes = false;     ///< Whether some may have several parts, though that layer says otherwise.
};

/// 0 for points, 1 for lines and 2 for polygons.
int dimension_of(const Shape& shape);

}  // namespace potters
