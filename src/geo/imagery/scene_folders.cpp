#include "geo/imagery/scene_folders.hpp"

#include <algorithm>
#include <set>

#include "base/core/error.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/packed_files.hpp"
#include "geo/imagery/dates.hpp"
#include "geo/imagery/products.hpp"
#include "geo/imagery/stac_item.hpp"

namespace potters {
namespace {

/// In order, without hidden ones. An archive or a SAFE product counts as one flat folder.
std::vector<fs::path> entries_of(const fs::path& folder) {
  std::vector<fs::path> paths;
  if (!fs::is_directory(folder)) {
    for (const std::string& file : files_in_archive(folder)) paths.emplace_back(file);
    if (paths.empty()) throw bad_input("{}: is empty, or is not a whole archive", folder.string());
  } else if (fs::is_directory(folder / "GRANULE")) {
    paths.assign(fs::recursive_directory_iterator(folder), {});
  } else {
    paths.assign(fs::directory_iterator(folder), {});
  }
  // A SAFE product's masks of each band are named like the band.
  std::erase_if(paths, [](const fs::path& path) {
    return path.filename().string().starts_with('.') || path.parent_path().filename() == "QI_DATA";
  });
  std::ranges::sort(paths);
  return paths;
}

struct BandFile {
  fs::path path;
  BandInFileName named;
};

/// A folder's band files, by scene. It holds several if one band comes under different names of scenes.
std::map<std::string, std::vector<BandFile>> band_files(const std::vector<fs::path>& entries,
                                                        const std::vector<std::string>& bands) {
  const std::set<std::string> extensions{".tif", ".tiff", ".gtif", ".jp2", ".vrt", ".img"};
  std::vector<BandFile> all;
  for (const fs::path& path : entries) {
    const auto named = band_in_file_name(path.stem().string(), bands);
    if (!named || !extensions.contains(fold(path.extension().string()))) continue;
    if (read_band_names({named->name}).front().band != "quality" || std::ranges::count(bands, named->name) > 0)
      all.push_back({path, *named});
  }
  const auto dated = [](const BandFile& file) {
    return file.named.scene + find_date(file.path.filename().string()).value_or("");
  };
  // What follows the band, such as a tile, counts where several bands each come in several of those.
  std::map<std::pair<std::string, std::string>, std::set<std::string>> rests;
  for (const BandFile& file : all) rests[{dated(file), fold(file.named.name)}].insert(file.named.rest);
  const bool by_rest = std::ranges::count_if(rests, [](const auto& entry) { return entry.second.size() > 1; }) > 1;

  std::map<std::string, std::vector<BandFile>> by_scene;
  std::map<std::string, std::string> scene_of_band;
  bool several = false;
  for (const BandFile& file : all) {
    const std::string scene = dated(file) + (by_rest ? file.named.rest : "");
    by_scene[scene].push_back(file);
    several |= scene_of_band.emplace(fold(file.named.name), scene).first->second != scene;
  }
  if (!several && !all.empty()) by_scene = {{"", all}};
  return by_scene;
}

/// Takes what an item among the files says of the scene and of the bands that are there.
void apply_item(Scene& scene, const fs::path& file) {
  const Json item = parse_json(decode_text(read_packed_file(file), "UTF-8").text, file.string());
  if (!item.contains("stac_version") || !item.contains("properties")) return;
  Scene described = scene_from_item(item, folder_of(file), file.string());
  if (described.sensor == Sensor::unknown) described.sensor = scene.sensor;
  for (auto& [key, asset] : scene.assets) {
    const auto listed = described.assets.find(key);
    if (listed == described.assets.end()) continue;
    if (listed->second.declared.scale || listed->second.declared.offset) asset.declared = listed->second.declared;
    if (listed->second.presumed.scale) asset.presumed = listed->second.presumed;
    std::ranges::copy(listed->second.not_data, std::back_inserter(asset.not_data));
  }
  described.name = scene.name;
  described.assets = scene.assets;
  scene = described;
}

/// `own` is how the names of its files start, if it shares the folder with other scenes.
Scene scene_of(const fs::path& folder, const std::string& own, const std::vector<BandFile>& files,
               const std::vector<fs::path>& entries, Log& log) {
  const std::string file_name = files.front().path.filename().string();
  const std::string folder_name = fs::weakly_canonical(folder).filename().string();
  std::string product = file_name + '_' + folder_name;
  for (const fs::path& part : files.front().path) {
    if (fold(part.string()).ends_with(".safe")) product += '_' + part.string();
  }
  Scene scene{
      .name = own.empty() ? folder.string() : (folder / own).string() + files.front().named.rest,
      .date = find_date(own.empty() ? folder.filename().string() : "").value_or(find_date(file_name).value_or("")),
      .processed = own.empty() ? folder_name : file_name,
      .sensor = sensor_in(product),
      .harmonised = is_hls(product)};
  if (scene.sensor == Sensor::unknown) {
    std::vector<std::string> names;
    for (const BandFile& file : files) names.push_back(file.named.name);
    scene.sensor = sensor_of_numbers(names);
  }
  const auto is_numbered = [](const BandFile& file) {
    return read_band_names({file.named.name}).front().by_number;
  };
  if (const auto numbered = std::ranges::find_if(files, is_numbered);
      scene.sensor == Sensor::unknown && numbered != files.end()) {
    // Only Sentinel-2 writes B04 with a capital and a zero, unless a product's name says otherwise.
    const bool is_plain = std::ranges::any_of(files, [](const BandFile& file) {
      return file.named.name.starts_with("B0") || file.named.name.starts_with("B8");
    });
    if (!is_plain) {
      log.warn(
          "no name says whose band numbers some scenes have, so they are taken as Sentinel-2's; if they are "
          "Landsat's or MODIS's, put LC08, LT05 or MODIS in the folders' names");
    }
  }
  // Of one band at several resolutions, the finest sorts first.
  for (const BandFile& file : files)
    scene.assets.emplace(band_key(file.named.name, scene.sensor), Asset{.path = file.path});
  for (const fs::path& entry : scene.mask().empty() ? entries : std::vector<fs::path>()) {
    const auto named = band_in_file_name(entry.stem().string());
    if (named && read_band_names({named->name}).front().band == "quality")
      log.warn(fmt::format("the coding of masks named {} is not known, so they are not used",
                           named->name + entry.extension().string()));
  }
  scene.observation = scene.date.empty()
                          ? fs::canonical(folder).string() + own + (own.empty() ? "" : files.front().named.rest)
                          : scene.date + (is_landsat(scene.sensor) ? "landsat" : "");
  presume_from_name(scene, product);
  for (const fs::path& entry : entries) {
    if (!own.empty() && !entry.filename().string().starts_with(own)) continue;
    if (is_product_metadata(entry.filename())) apply_metadata(scene, entry, read_packed_file(entry));
  }
  for (const fs::path& entry : entries) {
    try {
      if (entry.extension() == ".json" && entry.filename().string().starts_with(own)) apply_item(scene, entry);
    } catch (const Error& error) {
      log.warn(fmt::format("{}; the scene is read without it", error.what()));
    }
  }
  return scene;
}

void find_scenes(const fs::path& folder, const std::vector<std::string>& bands, int depth,
                 std::vector<Scene>& scenes, Log& log) {
  const std::vector<fs::path> entries = entries_of(folder);
  const auto by_scene = band_files(entries, bands);
  for (const auto& [name, files] : by_scene) {
    std::string own = name.empty() ? "" : files.front().named.scene;
    while (!own.empty() && std::isalnum(static_cast<unsigned char>(own.back())) == 0) own.pop_back();
    scenes.push_back(scene_of(folder, own.empty() ? name : own, files, entries, log));
  }
  if (depth == 0 || !fs::is_directory(folder) || fs::is_directory(folder / "GRANULE")) return;
  // A stray file that is named like a band does not hide the scenes beside it.
  const bool is_scene = std::ranges::any_of(by_scene, [](const auto& scene) { return scene.second.size() > 1; });
  for (const fs::path& entry : entries) {
    if (!is_scene && (fs::is_directory(entry) || is_archive(entry)))
      find_scenes(entry, bands, depth - 1, scenes, log);
  }
}

}  // namespace

std::vector<Scene> scenes_from_folders(const std::vector<std::string>& folders,
                                       const std::vector<std::string>& bands, Log& log) {
  constexpr int kDeepest = 4;
  std::vector<Scene> scenes;
  for (const std::string& name : folders) {
    fs::path folder = name;
    if (!folder.has_filename()) folder = folder.parent_path();
    if (!fs::is_directory(folder) && !(is_archive(name) && fs::exists(folder)))
      throw bad_input("{}: is not a folder, nor a zip or tar archive", name);
    const std::size_t before = scenes.size();
    find_scenes(folder, bands, kDeepest, scenes, log);
    if (scenes.size() == before)
      throw bad_input(
          "{}: holds no band files, such as B04.tif or red.tif; name others, such as NDVI, with --bands", name);
  }
  return scenes;
}

}  // namespace potters
