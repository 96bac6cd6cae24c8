#pragma once

#include <string>
#include <vector>

#include "files/json_file.hpp"
#include "imagery/scene.hpp"

namespace potters {

/// A STAC 1.0 or 1.1 item as a scene. Relative links start from `folder`. Throws, naming `origin`, if it is no
/// item.
Scene scene_from_item(const Json& item, const fs::path& folder, const std::string& origin);

/// The scenes of a file that `potters search` wrote, of any STAC FeatureCollection, or of one item.
std::vector<Scene> scenes_from_items(const Json& items, const fs::path& path);

}  // namespace potters
