#pragma once

#include <string>
#include <vector>

#include "geo/legend/land_class.hpp"

namespace potters {

// Legends that other programs keep in files of their own.

/// The classes of a QGIS style (QML) or of an SLD. `origin` names it in errors.
Legend read_style(const std::string& text, const std::string& origin);

/// Those of an attribute table in dBASE's format, as ArcGIS's .vat.dbf.
Legend read_dbase_legend(const std::string& path);

/// Those of each attribute table, style and colour map that lies beside a map, the most telling first.
std::vector<Legend> legends_beside(const std::string& path);

}  // namespace potters
