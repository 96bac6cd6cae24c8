#pragma once

#include <string>

#include "base/files/text_file.hpp"
#include "geo/vectors/vector_layer.hpp"

namespace potters {

/// The rows of a CSV file, however a spreadsheet saved it, as features whose ids are their lines. Their places are
/// in the columns lon and lat, x and y, WKT, or Earth Engine's .geo; a .prj file beside it gives the CRS of the
/// middle two.
VectorLayer read_point_table(const std::string& path, const std::string& encoding);

/// The same for rows from elsewhere, such as a workbook's, which start with their header.
VectorLayer points_of_rows(std::vector<TableRow> rows, const std::string& path);
bool is_header_of_points(const TableRow& row);

}  // namespace potters
