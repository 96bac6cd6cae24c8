#include "imagery/scene.hpp"

#include <array>

#include "core/error.hpp"
#include "core/text.hpp"
#include "core/unicode.hpp"
#include "geo/http.hpp"
#include "imagery/dates.hpp"

namespace potters {
namespace {

/// Some catalogues quote their numbers. STAC spells a nodata value that is not finite as text, and such pixels are
/// never data anyway.
std::optional<double> number_at(const Json& object, const char* key) {
  if (!object.contains(key) || object[key].is_null()) return std::nullopt;
  if (!object[key].is_string()) return object[key].get<double>();
  const std::string text = fold(object[key].get<std::string>());
  const auto number = parse_number(text);
  if (!number && text != "nan" && text != "inf" && text != "-inf")
    throw std::runtime_error(fmt::format("its {} is not a number", key));
  return number;
}

std::string gdal_path(const std::string& href, const fs::path& folder) {
  if (is_url(href)) return "/vsicurl/" + href;
  if (href.starts_with("s3://")) return "/vsis3/" + href.substr(5);
  return folder / (href.starts_with("file://") ? href.substr(7) : href);
}

Scene read_item(const Json& item, const fs::path& folder) {
  const Json& properties = item.at("properties");
  const Json& time = properties.at(properties.at("datetime").is_null() ? "start_datetime" : "datetime");
  Scene scene{.name = item.at("id"),
              .date = find_date(time).value_or(""),
              .cloud_percent = number_at(properties, "eo:cloud_cover")};
  if (scene.name.empty() || scene.date.empty() || !item.at("assets").is_object())
    throw std::runtime_error("it has no id, date or assets");
  scene.observation = scene.date + fold(properties.value("platform", ""));
  scene.processed = properties.value("s2:processing_baseline", "") + properties.value("updated", "");

  // Earth Search's sentinel-2-l2a declares an offset that its pixels have had applied already.
  const bool offset_applied = properties.value("earthsearch:boa_offset_applied", false);
  for (const auto& [key, entry] : item["assets"].items()) {
    const Json& band = entry.contains("raster:bands") ? entry["raster:bands"].at(0) : entry;
    scene.assets[band_key(key)] = {gdal_path(entry.at("href"), folder), number_at(band, "scale"),
                                   offset_applied ? 0 : number_at(band, "offset"), number_at(band, "nodata")};
  }
  return scene;
}

}  // namespace

std::string band_key(const std::string& name) {
  constexpr std::array kSentinel2{"coastal",  "blue", "green", "red",    "rededge1", "rededge2",
                                  "rededge3", "nir",  "nir09", "cirrus", "swir16",   "swir22"};
  std::string key = fold(name);
  if (key == "b8a") return "nir08";
  const auto number = key.starts_with('b') ? parse_integer(key.substr(1)) : std::nullopt;
  return number && *number >= 1 && *number <= std::ssize(kSentinel2) ? kSentinel2[*number - 1] : key;
}

Scene scene_from_item(const Json& item, const fs::path& folder, const std::string& origin) {
  try {
    return read_item(item, folder);
  } catch (const std::exception& error) {
    throw bad_input("{}: holds something that is not a STAC item: {:.200}", origin, error.what());
  }
}

std::vector<Scene> scenes_from_items(const Json& items, const fs::path& path) {
  std::vector<Scene> scenes;
  const auto add = [&](const Json& item) {
    scenes.push_back(scene_from_item(item, folder_of(path), path.string()));
  };
  if (items.contains("features")) {
    std::ranges::for_each(items["features"], add);
  } else {
    add(items);
  }
  return scenes;
}

}  // namespace potters
