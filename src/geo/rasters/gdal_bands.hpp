#pragma once

#include <gdal.h>

#include <string>
#include <vector>

// What a dataset's tags say of its bands.

namespace potters::gdal {

/// A name for each of the bands with these numbers, from which `read_band_names` can tell all that the file says:
/// by its descriptions, wavelengths, colour tags, or its own name. Empty where it says nothing.
std::vector<std::string> band_names(GDALDatasetH dataset, const std::vector<int>& numbers, const std::string& path);

/// What ENVI's header says that the counts are to be divided by; or else 1.
double envi_scale_factor(GDALDatasetH dataset);
/// Whether ENVI's list of bad bands has each band.
std::vector<bool> envi_bad_bands(GDALDatasetH dataset);

/// The method, if the file is compressed by one that changes its values; or else empty.
std::string lossy_compression(GDALDatasetH dataset);

/// Whether GDAL hands over a band's signed bytes as if they were unsigned, as it does before version 3.7.
bool has_signed_bytes(GDALDatasetH dataset, int number);

}  // namespace potters::gdal
