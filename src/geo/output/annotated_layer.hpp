#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "geo/vectors/vector_layer.hpp"

namespace potters {

namespace gdal {
class FeatureWriter;
}

/// A new GeoPackage with the features of a layer as they are, and some fields more. Those take the place of any
/// that the layer has under their names.
class AnnotatedLayer {
 public:
  struct Field {
    enum class Type { text, integer, real };

    std::string name;
    Type type = Type::text;
  };

  /// `source` must outlive it, and be streamed by no one else. A source with no CRS is given that `crs`.
  AnnotatedLayer(const VectorLayer& source, const std::string& crs, const std::filesystem::path& path,
                 const char* name, const std::vector<Field>& added);

  /// The source's next features, in its order; few enough to hold, and none at the end.
  [[nodiscard]] std::vector<Feature> next_batch();
  /// Writes one of those, with a cell for each added field. An empty or missing cell is null.
  void add(const Feature& feature, const std::vector<std::string>& cells);
  /// The file is whole only after this.
  void close();

 private:
  std::vector<int> places_;  ///< Of each of the source's fields among the file's, or -1.
  int first_added_ = 0;
  bool keeps_ids_ = false;
  std::shared_ptr<gdal::FeatureWriter> writer_;
  FeatureStream stream_;
};

}  // namespace potters
