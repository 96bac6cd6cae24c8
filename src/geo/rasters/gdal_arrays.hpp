#pragma once

#include <string>
#include <vector>

#include "geo/rasters/raster.hpp"

namespace potters::gdal {

/// The images of a Zarr store or a netCDF file as xarray writes them: each variable that has an x and a y axis, in
/// any order, with its other axes unrolled as bands. None for other files, and for a netCDF file that GDAL's
/// classic driver reads rightly.
std::vector<Raster::Source> array_sources(const std::string& path);

}  // namespace potters::gdal
