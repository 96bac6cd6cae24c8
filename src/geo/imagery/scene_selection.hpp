#pragma once

#include <string>
#include <vector>

#include "base/parallel/context.hpp"
#include "geo/imagery/scene_reader.hpp"

namespace potters {

/// A scene that will be used, and the grid of its finest band: the files', not the catalogue's.
struct PlacedScene {
  Scene scene;
  GeoGrid grid;
  bool unscaled = false;  ///< Whether it holds counts of unknown scale.
};

/// The scenes that have every band and no more cloud than `max_cloud` per cent, the latest processing of each
/// overpass first. A scene with a missing file is skipped with a warning. Each rank opens its share. Collective.
std::vector<PlacedScene> select_scenes(Context& context, std::vector<Scene> scenes, const BandRecipe& recipe,
                                       double max_cloud);

/// A grid that covers the scenes. Its lattice is the commonest of theirs, unless a CRS or a pixel size is given.
GeoGrid covering_grid(const std::vector<PlacedScene>& scenes, const std::string& crs, double pixel_size);

}  // namespace potters
