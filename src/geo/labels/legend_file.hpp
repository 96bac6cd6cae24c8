#pragma once

#include <string>
#include <vector>

#include "geo/legend/land_class.hpp"

namespace potters {

/// Reads a table of code, name, colour and superclass. Adds to `warnings` what it had to guess.
Legend read_legend_file(const std::string& path, const std::string& encoding, std::vector<std::string>& warnings);

}  // namespace potters
