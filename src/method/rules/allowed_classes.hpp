#pragma once

#include <optional>

#include "geo/rasters/raster.hpp"

namespace potters {

/// The raster by which a run's rules hold in the maps that are made from it.
inline constexpr const char* kAllowedClassesFile = "allowed_classes.tif";

/// Nothing if the run had no rules. Throws unless it has a band for each of so many classes.
std::optional<Raster> open_allowed_classes(const std::filesystem::path& run, int classes,
                                           const ScratchSpace& scratch = {});

}  // namespace potters
