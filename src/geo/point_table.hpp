#pragma once

#include <string>

#include "geo/vector_layer.hpp"

namespace potters {

/// The rows of a CSV file, however a spreadsheet saved it, as features whose ids are their lines. Their places are
/// in the columns lon and lat, x and y, or WKT; a .prj file beside it gives the CRS of the last two.
VectorLayer read_point_table(const std::string& path, const std::string& encoding);

}  // namespace potters
