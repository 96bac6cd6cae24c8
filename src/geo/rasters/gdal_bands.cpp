#include "geo/rasters/gdal_bands.hpp"

#include <cpl_minixml.h>
#include <cpl_string.h>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/bands/band_table.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters::gdal {
namespace {

std::string first_tag(GDALMajorObjectH owner, std::initializer_list<const char*> keys) {
  for (const char* domain : {"", "IMAGERY"}) {
    for (const char* key : keys) {
      if (const char* value = GDALGetMetadataItem(owner, key, domain)) return value;
    }
  }
  return {};
}

std::string written_name(GDALDatasetH dataset, GDALRasterBandH band, const std::string& path) {
  std::string name = decode_text(GDALGetDescription(band)).text;
  if (name.empty()) name = first_tag(band, {"NETCDF_VARNAME"});
  // Such as "Band 1", which is what programs call a band when they know no better.
  const bool only_a_place = fold(name).starts_with("band") && read_band_names({name}).front().by_number;
  if ((!name.empty() && !only_a_place) || GDALGetRasterCount(dataset) > 1) return name;
  if (path.starts_with("ZARR:")) return CPLGetFilename(path.c_str());
  return band_in_file_name(fs::path(path).stem().string()).value_or(BandInFileName{"", name}).name;
}

/// GDAL tags the first three bands of any file of bytes as red, green and blue, so that order is believed only of
/// what looks like a photograph, whose fourth band is near-infrared unless it has a tag of its own.
std::vector<std::string> colour_names(GDALDatasetH dataset, const std::vector<int>& numbers) {
  std::vector<std::string> names;
  for (const int number : numbers) {
    // From GDAL 3.10 on, a tag may also name a part of the spectrum, such as SWIR.
    const GDALColorInterp colour = GDALGetRasterColorInterpretation(GDALGetRasterBand(dataset, number));
    const bool says_nothing = colour < GCI_RedBand || colour == GCI_AlphaBand;
    names.push_back(says_nothing ? "" : fold(GDALGetColorInterpretationName(colour)));
  }
  const bool usual = names.size() >= 3 && names[0] == "red" && names[1] == "green" && names[2] == "blue";
  const auto untagged = std::ranges::count(names, "");
  if (count(names) - untagged < 3 || (usual && names.size() > 4)) return std::vector<std::string>(names.size());
  if (names.size() == 4) std::ranges::replace(names, std::string(), std::string("nir"));
  return names;
}

}  // namespace

std::vector<std::string> band_names(GDALDatasetH dataset, const std::vector<int>& numbers,
                                    const std::string& path) {
  constexpr int kMostBroadBands = 16;  // More than that are too narrow to be any of the table's.
  std::vector<std::string> names;
  for (const int number : numbers) names.push_back(written_name(dataset, GDALGetRasterBand(dataset, number), path));
  Sensor sensor =
      sensor_in(first_tag(dataset, {"SPACECRAFT_ID", "SPACECRAFT_NAME", "LANDSAT_PRODUCT_ID", "PLATFORM"}));
  for (const fs::path& part : {fs::path(path).filename(), fs::path(path).parent_path().filename()}) {
    if (sensor == Sensor::unknown) sensor = sensor_in(part.string());
  }
  const std::vector<BandName> alone = read_band_names(names);
  const std::vector<BandName> by_sensor = read_band_names(names, sensor);
  const bool unnamed =
      std::ranges::all_of(by_sensor, [](const BandName& n) { return n.band.empty() && n.rest.empty(); });
  const std::vector<std::string> colours = colour_names(dataset, numbers);

  for (int b = 0; b < count(names); ++b) {
    if (!alone[b].band.empty() && !alone[b].by_number) continue;
    const auto wavelength = parse_number(first_tag(GDALGetRasterBand(dataset, numbers[b]),
                                                   {"wavelength", "center_wavelength", "CENTRAL_WAVELENGTH_UM"}));
    std::string band = count(names) <= kMostBroadBands ? band_at_wavelength(wavelength.value_or(0)) : "";
    if (band.empty() && sensor != Sensor::unknown) band = by_sensor[b].band;
    if (band.empty() && unnamed) band = colours[b];
    // Sentinel-2's own spelling needs no help.
    const bool plain = sensor == Sensor::sentinel2 && names[b].size() == 3 && band == by_sensor[b].band;
    if (!band.empty() && !plain) names[b] += (names[b].empty() ? "" : "_") + band;
  }
  return names;
}

double envi_scale_factor(GDALDatasetH dataset) {
  const double factor =
      parse_number(text_or_empty(GDALGetMetadataItem(dataset, "reflectance_scale_factor", "ENVI"))).value_or(0);
  return factor > 0 ? factor : 1;
}

std::vector<bool> envi_bad_bands(GDALDatasetH dataset) {
  std::string list = text_or_empty(GDALGetMetadataItem(dataset, "bbl", "ENVI"));
  std::erase_if(list, [](char c) { return c == '{' || c == '}'; });
  std::vector<bool> are_bad;
  for (const std::string& entry : split(list, ',')) are_bad.push_back(parse_number(entry) == 0);
  if (count(are_bad) != GDALGetRasterCount(dataset) || std::ranges::count(are_bad, false) == 0)
    are_bad.assign(GDALGetRasterCount(dataset), false);
  return are_bad;
}

std::string lossy_compression(GDALDatasetH dataset) {
  const auto item = [&](const char* key) {
    return text_or_empty(GDALGetMetadataItem(dataset, key, "IMAGE_STRUCTURE"));
  };
  const std::string method = item("COMPRESSION");
  const std::string reversibility = item("COMPRESSION_REVERSIBILITY");
  const bool is_lossy =
      reversibility.starts_with("LOSSY") || method.ends_with("JPEG") || (method == "WEBP" && reversibility.empty());
  return !is_lossy ? "" : method.empty() ? "a lossy method" : method;
}

bool has_signed_bytes(GDALDatasetH dataset, int number) {
  GDALRasterBandH band = GDALGetRasterBand(dataset, number);
  if (band == nullptr || GDALGetRasterDataType(band) != GDT_Byte) return false;
  return text_or_empty(GDALGetMetadataItem(band, "PIXELTYPE", "IMAGE_STRUCTURE")) == "SIGNEDBYTE";
}

}  // namespace potters::gdal
