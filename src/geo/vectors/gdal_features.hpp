#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "geo/gdal/gdal_support.hpp"

namespace potters::gdal {

using Feature = std::unique_ptr<void, Releaser<OGR_F_Destroy>>;

/// A new GeoPackage of one layer. Every failure throws an error that names it.
class FeatureWriter {
 public:
  struct Field {
    std::string name;
    OGRFieldType type = OFTString;
    OGRFieldSubType subtype = OFSTNone;
  };

  FeatureWriter(std::filesystem::path path, const char* layer_name, const std::string& crs,
                OGRwkbGeometryType shapes, const std::vector<Field>& fields, std::vector<std::string> options = {});

  [[nodiscard]] OGRLayerH layer() const { return layer_; }
  /// One cell for each field; an empty one is null unless the field holds text.
  void add(Geometry shape, const std::vector<std::string>& cells);
  /// One that was made for `layer`.
  void add(const Feature& feature);
  /// The file is whole only after this.
  void close();

 private:
  void require(bool succeeded) const;
  /// Whether the closed file has all that was added.
  [[nodiscard]] bool is_whole() const;

  std::filesystem::path path_;
  std::vector<Field> fields_;
  Dataset dataset_;
  OGRLayerH layer_ = nullptr;
  bool batched_ = false;
  std::int64_t features_ = 0;
};

}  // namespace potters::gdal
