#pragma once

#include <gdal.h>

#include "geo/legend/land_class.hpp"

namespace potters::gdal {

/// Gives a band of class codes its colour table and category names. GeoTIFF keeps category names in a sidecar file,
/// which is easily lost, so the whole legend also goes into the band's metadata.
void write_legend(GDALRasterBandH band, const Legend& legend);
/// Only the metadata.
void write_legend_items(GDALRasterBandH band, const Legend& legend);

/// What is said of a band's classes: as above; or in another program's category names, attribute table, flags or
/// colours; or in a table or a style beside its file.
Legend read_legend(GDALRasterBandH band, const std::string& path);

}  // namespace potters::gdal
