#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// What a band is: the one table of which names, numbers and wavelengths mean the same band. Matching images and
// reading scenes both use it. A band's key is its common name in STAC, such as "red" or "swir16".

namespace potters {

/// Whose band numbers apply. Landsat 4 to 7 share TM's, 8 and 9 OLI's, and HLS keeps those of its source.
/// `other` is one whose numbers the table lacks, so that they name no band.
enum class Sensor { unknown, sentinel2, landsat_tm, landsat_oli, modis, other };

inline bool is_landsat(Sensor sensor) { return sensor == Sensor::landsat_tm || sensor == Sensor::landsat_oli; }

/// The sensor that a product's name, a file's or a platform's gives away.
Sensor sensor_in(std::string_view text);

/// A band's name, taken apart: "summer_B04" is the band "red", with the rest "summer".
struct BandName {
  std::string band;  ///< Empty if the name does not say.
  std::string rest;
  std::string number;
  bool by_number = false;  ///< Whether all it has is a number, which means nothing without a sensor.
};

/// Reads the names of one image's bands. With no sensor given, the numbers count as those of the sensor under which
/// they make most of the usual bands; numbers that only count up from 1 name no band.
std::vector<BandName> read_band_names(const std::vector<std::string>& names, Sensor sensor = Sensor::unknown);

/// The one sensor that some numbered bands point to, if there is one.
Sensor sensor_of_numbers(const std::vector<std::string>& names);

/// One spelling for a band of a scene: "B04", "b4_10m" and "Red" are all "red". A name that the table lacks is
/// folded. With no sensor, numbers are Sentinel-2's.
std::string band_key(const std::string& name, Sensor sensor);

/// The band centred at so many nanometres or micrometres; empty if none is.
std::string band_at_wavelength(double wavelength);

/// The band that may stand in for one that is lacking, as the narrow near-infrared for the broad; empty if none.
std::string stand_in_for(const std::string& band);

/// Whether a band holds flags or classes, not a measurement.
bool is_quality_band(const std::string& band);

/// Where a file's name, without its extension, last names a band or one of the `further` words.
struct BandInFileName {
  std::string scene;  ///< What comes before it.
  std::string name;
  std::string rest;  ///< The words after it, but for a resolution.
};
std::optional<BandInFileName> band_in_file_name(const std::string& stem,
                                                const std::vector<std::string>& further = {});

inline const std::vector<std::string> kUsualBands{"blue", "green", "red", "nir", "swir16", "swir22"};

}  // namespace potters
