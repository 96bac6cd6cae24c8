#include "geo/imagery/products.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/packed_files.hpp"

namespace potters {
namespace {

/// Gives every band of the table, but not the masks, a scaling. Thermal bands have their own.
void presume(Scene& scene, const Scaling& reflective, const Scaling& thermal, const std::vector<double>& not_data) {
  for (auto& [key, asset] : scene.assets) {
    if (read_band_names({key}).front().band != key || is_quality_band(key)) continue;
    asset.presumed = key.starts_with("lwir") ? thermal : reflective;
    asset.not_data.insert(asset.not_data.end(), not_data.begin(), not_data.end());
  }
}

/// 4 for "..._N0400_...".
std::optional<double> baseline_in(const std::string& name) {
  for (const std::string& word : split(name, '_')) {
    const auto number = word.size() == 5 && word[0] == 'N' ? parse_number(word.substr(1)) : std::nullopt;
    if (number) return *number / 100;
  }
  return std::nullopt;
}

double number_in(const std::string& text, const std::string& what, const std::string& path) {
  const auto number = parse_number(text);
  if (!number) throw bad_input("{}: its {} is \"{:.40}\", not a number", path, what, text);
  return *number;
}

/// Reflectance is (count + offset) / quantification. Products before baseline 04.00 list no offsets.
void apply_safe(Scene& scene, const std::string& path, const std::string& text) {
  constexpr std::array kBandOfId{"B01", "B02", "B03", "B04", "B05", "B06", "B07",
                                 "B08", "B8A", "B09", "B10", "B11", "B12"};
  double quantification = 0;
  std::map<std::string, double> offsets;
  std::vector<double> special;
  for (const XmlElement& element : parse_xml(text, path)) {
    const auto value = [&] { return number_in(element.text, element.name, path); };
    if (element.name == "QUANTIFICATION_VALUE" || element.name.ends_with("BOA_QUANTIFICATION_VALUE"))
      quantification = value();
    if (element.name == "SPECIAL_VALUE_INDEX") special.push_back(value());
    if (element.name == "Cloud_Coverage_Assessment") scene.cloud_percent = value();
    if (element.name == "BOA_ADD_OFFSET" || element.name == "RADIO_ADD_OFFSET")
      offsets[element.attributes.contains("band_id") ? element.attributes.at("band_id") : ""] = value();
  }
  if (quantification <= 0) throw bad_input("{}: has no quantification value, so its counts have no scale", path);
  for (std::size_t id = 0; id < kBandOfId.size(); ++id) {
    const auto asset = scene.assets.find(band_key(kBandOfId[id], Sensor::sentinel2));
    if (asset == scene.assets.end()) continue;
    if (!offsets.empty() && !offsets.contains(std::to_string(id)))
      throw bad_input("{}: lists offsets, but none for {}", path, kBandOfId[id]);
    asset->second.declared = {1 / quantification,
                              offsets.empty() ? 0 : offsets[std::to_string(id)] / quantification};
    asset->second.not_data.insert(asset->second.not_data.end(), special.begin(), special.end());
  }
}

/// The file has each level's factors under the same keys, in a group of their own. Those of Level 1 do not allow
/// for the height of the sun.
void apply_mtl(Scene& scene, const std::string& path, const std::string& text) {
  std::string group;
  double sun = 1;
  for (const std::string& line : split(decode_text(text).text, '\n')) {
    const std::size_t sign = line.find('=');
    if (sign == std::string::npos) continue;
    const std::string key(trim(line.substr(0, sign)));
    const std::string value(trim(line.substr(sign + 1)));
    if (key == "GROUP") group = value;
    if (key == "CLOUD_COVER") scene.cloud_percent = number_in(value, key, path);
    if (key == "SUN_ELEVATION" && scene.is_level_1)
      sun = std::sin(number_in(value, key, path) * std::numbers::pi / 180);
    if (sun <= 0) throw bad_input("{}: its sun is below the horizon, so it has no reflectance", path);
    const bool is_own = scene.is_level_1 ? group.ends_with("RADIOMETRIC_RESCALING")
                                         : group == "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS";
    const bool factor = key.starts_with("REFLECTANCE_MULT_BAND_");
    if (!is_own || !(factor || key.starts_with("REFLECTANCE_ADD_BAND_"))) continue;
    const auto asset = scene.assets.find(band_key("B" + key.substr(key.rfind('_') + 1), scene.sensor));
    if (asset != scene.assets.end())
      (factor ? asset->second.declared.scale : asset->second.declared.offset) = number_in(value, key, path);
  }
  for (auto& [key, asset] : scene.assets) {
    if (!scene.is_level_1 || !asset.declared.scale) continue;
    asset.declared = {*asset.declared.scale / sun, asset.declared.offset.value_or(0) / sun};
    asset.not_data.push_back(0);
  }
}

}  // namespace

bool is_hls(const std::string& name) {
  return std::ranges::any_of(std::array{"HLS.L30", "HLS.S30", "HLSL30", "HLSS30"},
                             [&](const char* mark) { return name.find(mark) != std::string::npos; });
}

void presume_from_name(Scene& scene, const std::string& name, const std::string& baseline) {
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  const std::optional<double> version = baseline.empty() ? baseline_in(name) : parse_number(baseline);
  if (scene.harmonised) {
    presume(scene, {1e-4, 0}, {0.01, 0}, {-9999});
  } else if (is_landsat(scene.sensor) && (has("_L2SP_") || has("_L2SR_"))) {
    presume(scene, {2.75e-5, -0.2}, {0.00341802, 149}, {0});
  } else if (is_landsat(scene.sensor)) {
    scene.is_level_1 =
        (has("_L1TP_") || has("_L1GT_") || has("_L1GS_")) && fold(name).find("_sr_") == std::string::npos;
  } else if (scene.sensor == Sensor::modis) {
    presume(scene, {1e-4, 0}, {}, {-28672, 32767});
  } else if (scene.sensor == Sensor::sentinel2 && version) {
    presume(scene, {1e-4, *version >= 4 ? -0.1 : 0}, {}, {0, 65535});
  }
}

bool is_product_metadata(const std::string& file_name) {
  const std::string name = fold(file_name);
  return name == "mtd_msil2a.xml" || name == "mtd_msil1c.xml" || name.ends_with("_mtl.txt");
}

void apply_metadata(Scene& scene, const std::string& path, const std::string& text) {
  (fold(path).ends_with(".xml") ? apply_safe : apply_mtl)(scene, path, text);
}

}  // namespace potters
