#include "geo/imagery/scene.hpp"

#include "base/core/unicode.hpp"

namespace potters {
std::string Scene::find(const std::string& band) const {
  // HLS matches Landsat's near-infrared with Sentinel-2's narrow band.
  if (harmonised && fold(band) == "nir" && assets.contains("nir08")) return "nir08";
  const std::string key = band_key(band, sensor);
  return assets.contains(key) ? key : "";
}

std::string Scene::mask() const {
  for (const char* key : {"scl", "qa_pixel", "fmask"}) {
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

}  // namespace potters
