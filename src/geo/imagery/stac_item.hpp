#pragma once

#include <string>
#include <vector>

#include "base/files/json_file.hpp"
#include "geo/imagery/scene.hpp"

namespace potters {

/// A STAC 1.0 or 1.1 item as a scene. Relative links start from `folder`. Throws, naming `origin`, if it is no
/// item.
Scene scene_from_item(const Json& item, const fs::path& folder, const std::string& origin);

/// Adds the scenes of a file that `potters search` wrote, of any STAC FeatureCollection, or of one item. It holds
/// one item at a time, and keeps only the assets of `bands` and the mask. Returns the rest of the file.
Json read_items(const fs::path& path, const std::vector<std::string>& bands, std::vector<Scene>& scenes);

}  // namespace potters
