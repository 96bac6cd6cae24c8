#pragma once

#include <optional>
#include <string>

namespace potters {

/// What a reader of a map, or a catalogue, is told of its CRS. All is empty if it has none.
struct CrsFacts {
  explicit CrsFacts(const std::string& crs);

  std::string name;  ///< If it has none, its projection and its datum.
  std::optional<int> epsg;
  std::string wkt2;
  bool is_geographic = false;
  std::string unit;  ///< Such as "metre".
};

}  // namespace potters
