#pragma once

#include <string>
#include <vector>

#include "imagery/scene.hpp"

namespace potters {

/// The scenes in folders of band files, named like B04.tif, red.tif or T30UVB_20240602_B04_10m.jp2. A folder with
/// no band file is searched for such folders. A STAC item in a scene's folder gives its date, cloud and scaling,
/// but its links are never followed. `bands` are the user's names, for bands that are not Sentinel-2's.
std::vector<Scene> scenes_from_folders(const std::vector<std::string>& folders,
                                       const std::vector<std::string>& bands);

}  // namespace potters
