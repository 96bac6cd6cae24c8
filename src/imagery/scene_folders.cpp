#include "imagery/scene_folders.hpp"

#include <algorithm>
#include <set>

#include "core/error.hpp"
#include "core/text.hpp"
#include "core/unicode.hpp"
#include "imagery/dates.hpp"

namespace potters {
namespace {

using BandKeys = std::set<std::string>;

/// In order, without hidden ones. A SAFE product counts as one flat folder.
std::vector<fs::path> entries_of(const fs::path& folder) {
  std::vector<fs::path> paths;
  const auto keep = [&](const fs::path& path) {
    if (!path.filename().string().starts_with('.')) paths.push_back(path);
  };
  if (fold(folder.extension().string()) == ".safe") {
    for (const auto& entry : fs::recursive_directory_iterator(folder / "GRANULE")) {
      if (entry.path().string().find("IMG_DATA") != std::string::npos) keep(entry);
    }
  } else {
    for (const auto& entry : fs::directory_iterator(folder)) keep(entry);
  }
  std::ranges::sort(paths);
  return paths;
}

/// The last band among the words of a file's name; empty if none.
std::string band_of_file(const fs::path& file, const BandKeys& keys) {
  const std::set<std::string> extensions{".tif", ".tiff", ".gtif", ".jp2", ".vrt", ".img"};
  if (!extensions.contains(fold(file.extension().string()))) return {};
  std::string stem = file.stem().string();
  std::ranges::replace_if(
      stem, [](char c) { return c == '-' || c == '.' || c == ' '; }, '_');
  std::string key;
  for (const std::string& word : split(stem, '_')) {
    if (keys.contains(band_key(word))) key = band_key(word);
  }
  return key;
}

/// Takes what an item among the files says of the scene and of the bands that are there.
void apply_item(Scene& scene, const std::vector<fs::path>& files) {
  for (const fs::path& file : files) {
    if (file.extension() != ".json") continue;
    const Json item = read_json(file);
    if (!item.contains("stac_version") || !item.contains("properties")) continue;
    Scene described = scene_from_item(item, folder_of(file), file.string());
    for (auto& [key, asset] : scene.assets) {
      described.assets[key].path = asset.path;
      asset = described.assets[key];
    }
    described.name = scene.name;
    described.assets = scene.assets;
    scene = described;
    return;
  }
}

void find_scenes(const fs::path& folder, const BandKeys& keys, int depth, std::vector<Scene>& scenes) {
  const std::vector<fs::path> entries = entries_of(folder);
  Scene scene{.name = folder.string(), .date = find_date(folder.filename().string()).value_or("")};
  for (const fs::path& file : entries) {
    const std::string key = band_of_file(file, keys);
    if (key.empty()) continue;
    const auto date = find_date(file.filename().string());
    // Of one band at several resolutions, the finest sorts first.
    const auto [earlier, is_first] = scene.assets.emplace(key, Asset{.path = file});
    if (!is_first && date != find_date(fs::path(earlier->second.path).filename().string())) {
      throw bad_input("{}: holds the band {} for several dates; put each scene in a folder of its own",
                      folder.string(), key);
    }
    if (scene.date.empty()) scene.date = date.value_or("");
  }

  if (!scene.assets.empty()) {
    scene.observation = scene.date.empty() ? fs::canonical(folder).string() : scene.date;
    scene.processed = folder.filename().string();
    apply_item(scene, entries);
    scenes.push_back(scene);
    return;
  }
  for (const fs::path& entry : entries) {
    if (depth > 0 && fs::is_directory(entry)) find_scenes(entry, keys, depth - 1, scenes);
  }
}

}  // namespace

std::vector<Scene> scenes_from_folders(const std::vector<std::string>& folders,
                                       const std::vector<std::string>& bands) {
  constexpr int kDeepest = 4;
  BandKeys keys(kDefaultBands.begin(), kDefaultBands.end());
  keys.insert(kSceneClassBand);
  for (const std::string& band : bands) keys.insert(band_key(band));

  std::vector<Scene> scenes;
  for (const std::string& name : folders) {
    fs::path folder = name;
    if (!folder.has_filename()) folder = folder.parent_path();
    if (!fs::is_directory(folder)) throw bad_input("{}: is not a folder", name);
    const std::size_t before = scenes.size();
    find_scenes(folder, keys, kDeepest, scenes);
    if (scenes.size() == before) throw bad_input("{}: holds no band files, such as B04.tif or red.tif", name);
  }
  return scenes;
}

}  // namespace potters
