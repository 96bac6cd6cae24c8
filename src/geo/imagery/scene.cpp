#include "geo/imagery/scene.hpp"

#include "base/core/unicode.hpp"

namespace potters {
namespace {

/// Sentinel-2's scene classes. Lossy compression leaves stray codes.
Sky sky_by_scl(int code) {
  if (code == 0) return Sky::unseen;
  if (code >= 8 && code <= 10) return Sky::cloud;
  return code == 2 || (code >= 4 && code <= 7) ? Sky::clear : Sky::obscured;
}

/// Landsat Collection 2. Bits 0 to 5 are fill, dilated cloud, cirrus, cloud, shadow and snow.
Sky sky_by_qa_pixel(int bits) {
  if ((bits & 0b1) != 0 || bits == 0) return Sky::unseen;
  if ((bits & 0b1100) != 0) return Sky::cloud;
  return (bits & 0b110010) != 0 ? Sky::obscured : Sky::clear;
}

/// HLS. Bits 0 to 4 are cirrus, cloud, next to cloud or shadow, shadow and snow.
Sky sky_by_fmask(int bits) {
  if (bits == 255) return Sky::unseen;
  if ((bits & 0b11) != 0) return Sky::cloud;
  return (bits & 0b11100) != 0 ? Sky::obscured : Sky::clear;
}

}  // namespace

std::string Scene::find(const std::string& band) const {
  // HLS matches Landsat's near-infrared with Sentinel-2's narrow band.
  if (harmonised && fold(band) == "nir" && assets.contains("nir08")) return "nir08";
  const std::string key = band_key(band, sensor);
  return assets.contains(key) ? key : "";
}

std::string Scene::mask() const {
  // Other products use the name Fmask for classes, not bits.
  for (const char* key : {"scl", "qa_pixel", harmonised ? "fmask" : "scl"}) {
    if (assets.contains(key)) return key;
  }
  return {};
}

std::set<std::string> Scene::keys_for(const std::vector<std::string>& bands) const {
  std::set<std::string> keys{mask()};
  for (const std::string& band : bands) keys.insert(find(band));
  keys.erase("");
  return keys;
}

void Scene::drop_offsets() {
  for (auto& [key, asset] : assets) asset.declared.offset = 0;
}

SkyReader sky_reader(const std::string& mask) {
  return mask == "scl" ? sky_by_scl : mask == "fmask" ? sky_by_fmask : sky_by_qa_pixel;
}

}  // namespace potters
