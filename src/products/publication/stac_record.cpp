#include "products/publication/stac_record.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <cctype>
#include <cmath>
#include <map>
#include <numeric>

#include "base/core/numbers.hpp"
#include "geo/gdal/crs_facts.hpp"
#include "geo/legend/superclasses.hpp"
#include "products/maps/map_outputs.hpp"
#include "products/maps/pictures.hpp"

namespace potters {

namespace {

Json box_ring(const Box& b) {
  return {{b.west, b.south}, {b.east, b.south}, {b.east, b.north}, {b.west, b.north}, {b.west, b.south}};
}

/// The grid's outline in degrees. It is a box where that outline is no simple ring: over a pole or across 180°,
/// which GeoJSON cuts at, or off the Earth.
void add_footprint(Json& item, const GeoGrid& grid) {
  constexpr int kSideSteps = 8;
  const GeoGrid earth{.crs = crs_wkt(kLongitudeLatitude)};
  const std::optional<Box> bounds = is_on_earth(grid.crs) ? grid.bounds_on(earth) : std::nullopt;
  item["geometry"] = nullptr;
  if (!bounds) return;
  std::vector<double> x;
  std::vector<double> y;
  for (int i = 0; i < 4 * kSideSteps; ++i) {
    const auto ramp = [](int step) { return std::clamp(1.5 - std::abs(ratio(step, kSideSteps) - 1.5), 0.0, 1.0); };
    x.push_back(grid.width * ramp(i));
    y.push_back(grid.height * ramp(i - kSideSteps));
  }
  PixelTransform(grid, earth).apply_around(x, y, grid.width / 2.0, grid.height / 2.0);
  const bool is_ring = std::isfinite(std::reduce(x.begin(), x.end()));
  Box box = is_ring ? Box::around(x, y).value_or(*bounds) : *bounds;
  box.south = std::max(box.south, -90.0);
  box.north = std::min(box.north, 90.0);
  std::array<double, 2> pole_x{0, 0};
  std::array<double, 2> pole_y{-90, 90};
  PixelTransform(earth, grid).apply(pole_x, pole_y);
  const auto has_pole = [&](int p) {
    return pole_x[p] > 0 && pole_x[p] < grid.width && pole_y[p] > 0 && pole_y[p] < grid.height;
  };
  const bool goes_round = has_pole(0) || has_pole(1) || box.east - box.west >= 360;
  if (goes_round) box = {-180, has_pole(0) ? -90 : box.south, 180, has_pole(1) ? 90 : box.north};
  const double shift = -360 * std::floor((box.west + 180) / 360);
  box.west += shift;
  box.east += shift;
  item["bbox"] = {box.west, box.south, box.east > 180 ? box.east - 360 : box.east, box.north};
  if (box.east > 180) {
    item["geometry"] = {{"type", "MultiPolygon"},
                        {"coordinates",
                         {Json::array({box_ring({box.west, box.south, 180, box.north})}),
                          Json::array({box_ring({-180, box.south, box.east - 360, box.north})})}}};
    return;
  }
  Json ring;
  double twice_area = 0;
  for (int i = 0; i <= count(x); ++i) {
    const int own = i % count(x);
    ring.push_back({x[own] + shift, y[own]});
    if (i > 0) twice_area += (x[i - 1] - x[own]) * (y[i - 1] + y[own] - 2 * y[0]);
  }
  if (twice_area < 0) std::reverse(ring.begin(), ring.end());
  item["geometry"] = {{"type", "Polygon"},
                      {"coordinates", Json::array({is_ring && !goes_round ? ring : box_ring(box)})}};
}

Json projection_fields(const GeoGrid& grid) {
  const CrsFacts crs(grid.crs);
  const std::array<double, 6>& t = grid.transform;
  Json fields{{"proj:epsg", or_null(crs.epsg)},
              {"proj:shape", {grid.height, grid.width}},
              {"proj:transform", {t[1], t[2], t[0], t[4], t[5], t[3]}}};
  if (!crs.wkt2.empty()) fields["proj:wkt2"] = crs.wkt2;
  if (const std::optional<Box> box = grid.bounds_on(GeoGrid()))
    fields["proj:bbox"] = {box->west, box->south, box->east, box->north};
  return fields;
}

Json classification_of(const Legend& legend) {
  Json classes;
  for (const LandClass& entry : legend) {
    classes.push_back({{"value", entry.code},
                       {"name", entry.label()},
                       {"description", is_subclass(entry) ? fmt::format("{}: {}", entry.superclass, entry.label())
                                                          : entry.label()},
                       {"color_hint", fmt::format("{:06X}", entry.colour)}});
  }
  return classes;
}

std::string relative_link(const std::string& name) {
  std::string link = "./";
  for (const unsigned char c : name) {
    const bool is_plain = (c < 128 && std::isalnum(c) != 0) ||
                          std::string_view("/-._~").find(static_cast<char>(c)) != std::string_view::npos;
    link += is_plain ? std::string(1, static_cast<char>(c)) : fmt::format("%{:02X}", c);
  }
  return link;
}

void add_assets(Json& assets, const std::vector<PublishedFile>& files, const Legend& legend) {
  static const std::map<std::string, std::pair<const char*, const char*>> kTypes{
      {".tif", {"image/tiff; application=geotiff; profile=cloud-optimized", "data"}},
      {".gpkg", {"application/geopackage+sqlite3", "data"}},
      {".csv", {"text/csv", "metadata"}},
      {".json", {"application/json", "metadata"}},
      {".toml", {"application/toml", "metadata"}},
      {".html", {"text/html", "metadata"}},
      {".h5", {"application/x-hdf5", "metadata"}},
      {".qml", {"application/xml", "style"}},
      {".png", {"image/png", "thumbnail"}}};
  const std::vector<std::string> own_rasters = map_file_names();
  for (const PublishedFile& file : files) {
    const fs::path path = file.name;
    const auto type = kTypes.find(path.extension());
    const bool is_thumbnail = path == fs::path(kPreviewFolder) / "classes.png";
    if (type == kTypes.end() || (path.extension() == ".png" && !is_thumbnail)) continue;
    const bool is_raster = path.extension() == ".tif" && std::ranges::count(own_rasters, file.name) > 0;
    Json& asset = assets[is_thumbnail ? "thumbnail" : is_raster ? path.stem().string() : file.name];
    // A multihash starts with its function's number and its length.
    asset = {{"href", relative_link(file.name)},
             {"type", type->second.first},
             {"roles", Json::array({type->second.second})},
             {"file:size", file.bytes},
             {"file:checksum", "1220" + file.sha256}};
    const auto is_part = [&](const PublishedFile& other) {
      return other.name.starts_with(path.stem().string() + ".parts/");
    };
    if (is_raster && std::ranges::any_of(files, is_part)) asset["type"] = "application/xml";  // A VRT of those.
    if (path.extension() == ".tif" && !is_raster && !path.has_parent_path())
      asset["type"] = "image/tiff; application=geotiff";
    if (is_raster && (path.stem() == "classes" || path.stem() == "second"))
      asset["classification:classes"] = classification_of(legend);
  }
}

}  // namespace

Json stac_record(const std::string& id, const RunRecord& record, const GeoGrid& grid, const Imprint& imprint,
                 const Json& assessment, const std::vector<PublishedFile>& files) {
  Json item{{"type", "Feature"}, {"stac_version", "1.0.0"}, {"id", id}};
  for (const char* extension : {"classification/v1.1.0", "projection/v1.1.0", "file/v2.1.0"})
    item["stac_extensions"].push_back(fmt::format("https://stac-extensions.github.io/{}/schema.json", extension));
  add_footprint(item, grid);

  Json& properties =
      item["properties"] = {{"title", imprint.title}, {"datetime", imprint.dates.first + "T00:00:00Z"}};
  if (imprint.dates.first != imprint.dates.last)
    properties.update({{"datetime", nullptr},
                       {"start_datetime", imprint.dates.first + "T00:00:00Z"},
                       {"end_datetime", imprint.dates.last + "T23:59:59Z"}});
  if (!imprint.author.empty())
    properties["providers"].push_back({{"name", imprint.author}, {"roles", Json::array({"producer"})}});
  std::vector<std::string> description = imprint.credits;
  if (!imprint.licence.empty()) {
    // STAC takes only an identifier, and has that word for any other terms.
    const bool is_identifier = std::ranges::all_of(imprint.licence, [](unsigned char c) {
      return (c < 128 && std::isalnum(c) != 0) || c == '-' || c == '.' || c == '+';
    });
    properties["license"] = is_identifier ? imprint.licence : "proprietary";
    if (!is_identifier) description.push_back("Licence: " + imprint.licence);
  }
  if (!description.empty()) properties["description"] = fmt::to_string(fmt::join(description, "\n\n"));
  properties.update(projection_fields(grid));
  properties[kOwnItemKey] = record.version;
  if (!assessment.is_null()) properties["potters:accuracy"] = assessment.at("stratified").at("overall_accuracy");
  item["links"] = Json::array();
  add_assets(item["assets"], files, record.legend());
  return item;
}

}  // namespace potters
