#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "files/json_file.hpp"

namespace potters {

/// One band's file, and what its catalogue says of it.
struct Asset {
  std::string path;  ///< As GDAL opens it.
  std::optional<double> scale;
  std::optional<double> offset;
  std::optional<double> nodata;
};

/// One tile of one overpass.
struct Scene {
  std::string name;
  std::string date;         ///< YYYY-MM-DD; empty if unknown.
  std::string observation;  ///< The same for scenes that show the same overpass.
  std::string processed;    ///< Of those, the latest counts.
  std::optional<double> cloud_percent;
  std::map<std::string, Asset> assets;  ///< By `band_key`.
};

inline constexpr const char* kSceneClassBand = "scl";
inline const std::vector<std::string> kDefaultBands{"blue", "green", "red", "nir", "swir16", "swir22"};

/// One spelling for each band: "B04", "b4" and "Red" are all "red".
std::string band_key(const std::string& name);

/// A STAC item as a scene. Relative links start from `folder`. Throws, naming `origin`, if it is no item.
Scene scene_from_item(const Json& item, const fs::path& folder, const std::string& origin);

/// The scenes of a file that `potters search` wrote, of any STAC FeatureCollection, or of one item.
std::vector<Scene> scenes_from_items(const Json& items, const fs::path& path);

}  // namespace potters
