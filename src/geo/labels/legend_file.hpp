#pragma once

#include <string>
#include <vector>

#include "geo/legend/land_class.hpp"

namespace potters {

/// Reads a table of classes, a colour map or a style, or takes the legend of a raster or of a run. A table gives
/// one for each of its columns of codes, the likeliest first. Adds to `warnings` what it had to guess.
std::vector<Legend> read_legend_choices(const std::string& path, const std::string& encoding,
                                        std::vector<std::string>& warnings);

/// The first of those.
Legend read_legend_file(const std::string& path, const std::string& encoding, std::vector<std::string>& warnings);

}  // namespace potters
