#pragma once

#include <string>
#include <vector>

#include "base/parallel/log.hpp"
#include "geo/imagery/scene.hpp"

namespace potters {

/// The scenes in folders or archives of band files, named like B04.tif, red.tif or T30UVB_20240602_B04_10m.jp2. A
/// folder that is no scene is searched for some. A product's metadata or a STAC item among the files gives the
/// date, cloud and scaling, but links are never followed. `bands` are the user's names, for bands that the table
/// lacks.
std::vector<Scene> scenes_from_folders(const std::vector<std::string>& folders,
                                       const std::vector<std::string>& bands, Log& log);

}  // namespace potters
