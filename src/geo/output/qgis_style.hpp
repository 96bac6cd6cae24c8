#pragma once

// Styles for QGIS 3.22 and later, which loads NAME.qml with any file NAME.* beside it.

#include <filesystem>
#include <string>

#include "geo/output/raster_layer.hpp"

namespace potters {

/// For a layer whose raster is at `path` already: it takes a look at an image's values, to stretch them.
void write_raster_style(const RasterLayer& layer, const std::filesystem::path& path);

/// For the polygons at `path`, with classes' codes in `field`. If the file is bound for a `destination` where the
/// style beside it would be a raster's, its own is named after the whole file: NAME.gpkg.qml.
void write_polygon_style(const Legend& legend, const std::string& field, std::filesystem::path path,
                         const std::filesystem::path& destination);

}  // namespace potters
