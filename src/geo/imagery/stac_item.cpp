#include "geo/imagery/stac_item.hpp"

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "base/net/signed_links.hpp"
#include "geo/gdal/remote_settings.hpp"
#include "geo/imagery/dates.hpp"
#include "geo/imagery/products.hpp"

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

/// An asset's link. Copernicus's buckets lie on a server of its own, so unless GDAL is told of one, the alternate
/// over HTTPS is taken.
std::string link_of(const Json& fields) {
  std::string href = fields.at("href");
  if (!href.starts_with("s3://") || !fields.contains("alternate")) return href;
  const bool is_elsewhere = fold(href).starts_with("s3://eodata/");
  if (!is_elsewhere || remote_settings(gdal_path(href, {}))("AWS_S3_ENDPOINT")) return href;
  for (const Json& other : fields["alternate"]) {
    if (other.contains("href") && other["href"].is_string() && is_url(other["href"].get<std::string>()))
      return other["href"];
  }
  return href;
}

bool is_of_planetary_computer(const Json& item) {
  return item.contains("links") && std::ranges::any_of(item["links"], [](const Json& link) {
           return link.contains("href") && link["href"].is_string() &&
                  link["href"].get<std::string>().starts_with("https://planetarycomputer.microsoft.com/");
         });
}

std::string text_at(const Json& object, std::initializer_list<const char*> keys) {
  for (const char* key : keys) {
    if (object.contains(key) && !object[key].is_null())
      return object[key].is_string() ? object[key].get<std::string>() : object[key].dump();
  }
  return {};
}

/// An asset's fields with those of its one band laid over them, wherever the version of STAC has them.
Json flattened(const Json& entry, const Json& properties) {
  Json fields = Json::object();
  for (const char* inherited : {"raster:scale", "raster:offset", "nodata"}) {
    if (properties.contains(inherited)) fields[inherited] = properties[inherited];
  }
  fields.update(entry);
  for (const char* list : {"eo:bands", "raster:bands", "bands"}) {
    if (!entry.contains(list) || entry[list].size() != 1) continue;
    // Before STAC 1.0, an asset gave its band's place in the item's list.
    const Json& band = entry[list].at(0);
    if (!band.is_number_unsigned()) {
      fields.update(band);
    } else if (properties.contains(list) && band.get<std::size_t>() < properties[list].size()) {
      fields.update(properties[list].at(band.get<std::size_t>()));
    }
  }
  return fields;
}

Asset read_asset(const std::string& entry, const Json& fields, const fs::path& folder) {
  const auto either = [&](const char* key, const char* older) {
    return fields.contains(key) ? number_at(fields, key) : number_at(fields, older);
  };
  Asset asset{.path = gdal_path(link_of(fields), folder),
              .declared = {either("raster:scale", "scale"), either("raster:offset", "offset")},
              .entry = entry};
  if (const auto nodata = number_at(fields, "nodata")) asset.not_data.push_back(*nodata);
  return asset;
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
  const std::string baseline =
      text_at(properties, {"s2:processing_baseline", "sentinel:processing_baseline", "processing:version"});
  scene.processed = baseline + text_at(properties, {"updated"});
  const std::string product = scene.name + '_' + text_at(properties, {"s2:product_uri"});
  scene.harmonised = is_hls(product);
  scene.sensor = sensor_in(fmt::format("{} {} {}", product, text_at(properties, {"platform", "constellation"}),
                                       text_at(item, {"collection"})));

  // Of one band at several resolutions, as in B04_10m and B04_20m, the finest sorts first.
  std::map<std::string, Json> entries;
  for (const auto& [name, entry] : item["assets"].items()) entries[name] = flattened(entry, properties);
  for (const auto& [name, fields] : entries)
    scene.assets.emplace(band_key(name, scene.sensor), read_asset(name, fields, folder));
  for (const auto& [name, fields] : entries) {
    const std::string common = text_at(fields, {"eo:common_name", "common_name"});
    if (!common.empty() && read_band_names({name}, scene.sensor).front().band.empty())
      scene.assets.emplace(band_key(common, scene.sensor), read_asset(name, fields, folder));
  }
  presume_from_name(scene, product, baseline);
  // Earth Search's sentinel-2-l2a declares an offset that its pixels may have had applied already.
  const std::string applied =
      text_at(properties, {"earthsearch:boa_offset_applied", "sentinel:boa_offset_applied"});
  if (applied == "true") scene.drop_offsets();
  if (!applied.empty()) scene.offset_applied = applied == "true";
  const bool signs = is_of_planetary_computer(item);
  for (auto& [key, asset] : scene.assets) {
    if (signs && is_on_azure(asset.path)) asset.path += kToBeSigned;
  }
  return scene;
}

}  // namespace

Scene scene_from_item(const Json& item, const fs::path& folder, const std::string& origin) {
  try {
    return read_item(item, folder);
  } catch (const std::exception& error) {
    throw bad_input("{}: holds something that is not a STAC item: {:.200}", origin, error.what());
  }
}

Json read_items(const fs::path& path, const std::vector<std::string>& bands, std::vector<Scene>& scenes) {
  const auto add = [&](const Json& item) {
    Scene& scene = scenes.emplace_back(scene_from_item(item, folder_of(path), path.string()));
    const std::set<std::string> needed = scene.keys_for(bands);
    std::erase_if(scene.assets, [&](const auto& asset) { return !needed.contains(asset.first); });
  };
  Json rest = stream_json(path, "features", add);
  if (!rest.contains("features")) add(rest);
  return rest;
}

}  // namespace potters
