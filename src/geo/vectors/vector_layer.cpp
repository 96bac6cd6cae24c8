#include "geo/vectors/vector_layer.hpp"

#include <cpl_string.h>
#include <cpl_vsi.h>
#include <fmt/ranges.h>
#include <mutex>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/gdal/packed_files.hpp"
#include "geo/vectors/gdal_features.hpp"
#include "geo/vectors/gdal_shapes.hpp"
#include "geo/vectors/point_table.hpp"

namespace potters {
namespace {

/// The one vector file in a zip archive, at any depth; other paths as they are.
std::string look_inside_archive(const std::string& path) {
  if (!fold(path).ends_with(".zip") || path.starts_with("/vsi")) return path;
  std::vector<std::string> found = files_in_archive(path);
  std::erase_if(found, [](const std::string& file) {
    const std::string name = fold(file);
    return !name.ends_with(".shp") && !name.ends_with(".gpkg") && !name.ends_with("json");
  });
  if (found.size() > 1) {
    throw bad_input("{}: holds several vector files ({}); name one of those", path, fmt::join(found, ", "));
  }
  return found.empty() ? path : found.front();
}

using gdal::Feature;

/// Which layer to read, and how the user can say.
struct LayerChoice {
  std::string name;
  std::string option;

  [[nodiscard]] std::string remedy() const {
    return option.empty() ? "save the one that you mean as a file of its own" : "choose one with " + option;
  }
};

/// One layer; or all the folders of a KML file, which GDAL shows as layers.
std::vector<OGRLayerH> choose_layers(GDALDatasetH dataset, const std::string& path, const LayerChoice& choice) {
  const std::string& wanted = choice.name;
  const bool kml = std::string_view(GDALGetDriverShortName(GDALGetDatasetDriver(dataset))).ends_with("KML");
  std::vector<OGRLayerH> chosen;
  std::vector<std::string> names;
  for (int i = 0; i < GDALDatasetGetLayerCount(dataset); ++i) {
    OGRLayerH layer = GDALDatasetGetLayer(dataset, i);
    // Such as the styles that QGIS keeps in a GeoPackage.
    if (OGR_L_GetGeomType(layer) == wkbNone || (kml && OGR_L_GetFeatureCount(layer, 1) == 0)) continue;
    names.emplace_back(OGR_L_GetName(layer));
    if (wanted.empty() || fold(wanted) == fold(names.back())) chosen.push_back(layer);
  }
  if (names.empty()) throw bad_input("{}: has no layer with geometry", path);
  if (chosen.empty() || (chosen.size() > 1 && !kml))
    throw bad_input("{}: has the layers {}; {}", path, fmt::join(names, ", "), choice.remedy());
  return chosen;
}

std::optional<Box> envelope_of(OGRGeometryH shape) {
  return shape == nullptr ? std::nullopt : std::optional(gdal::envelope_of(shape));
}

/// Empty unless the layer is large, and its file finds a feature at once.
std::function<Shape(std::int64_t)> fetcher_of(const std::shared_ptr<void>& dataset, OGRLayerH layer,
                                              const std::string& path) {
  constexpr int kMostHeldShapes = 20'000;
  const std::string_view driver = GDALGetDriverShortName(GDALGetDatasetDriver(dataset.get()));
  const bool indexed =
      driver == "GPKG" || driver == "ESRI Shapefile" || driver == "FlatGeobuf" || driver == "OpenFileGDB";
  if (!indexed || path.starts_with("/vsi") || OGR_L_TestCapability(layer, OLCRandomRead) == 0 ||
      OGR_L_GetFeatureCount(layer, 1) <= kMostHeldShapes)
    return {};
  return [dataset, layer, path, mutex = std::make_shared<std::mutex>()](std::int64_t id) -> Shape {
    const std::lock_guard lock(*mutex);
    const Feature feature(OGR_L_GetFeature(layer, id));
    gdal::Geometry shape(feature ? OGR_F_StealGeometry(feature.get()) : nullptr);
    if (!shape) throw bad_input("{}: its feature {} has gone while it was in use", path, id);
    return shape;
  };
}

void append_features(OGRLayerH layer, const std::string& encoding, VectorLayer& result) {
  const auto decode = [&](const char* bytes) {
    const DecodedText decoded = decode_text(bytes, encoding);
    if (!decoded.guessed_encoding.empty()) result.guessed_encoding = decoded.guessed_encoding;
    return std::string(trim(decoded.text));
  };
  OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
  const bool is_first = result.ids.empty();
  std::vector<int> places;
  for (int f = 0; f < OGR_FD_GetFieldCount(definition); ++f) {
    const std::string name = decode(OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(definition, f)));
    const auto known =
        is_first ? result.fields.end() : std::ranges::find(result.fields, name, &VectorLayer::Field::name);
    places.push_back(static_cast<int>(known - result.fields.begin()));
    if (places.back() == count(result.fields))
      result.fields.push_back({name, std::vector<std::string>(result.ids.size())});
  }

  gdal::take_failure();
  OGR_L_ResetReading(layer);
  while (const Feature feature{OGR_L_GetNextFeature(layer)}) {
    result.ids.push_back(is_first ? OGR_F_GetFID(feature.get()) : result.ids.back() + 1);
    gdal::Geometry shape(OGR_F_StealGeometry(feature.get()));
    if (shape && OGR_G_IsEmpty(shape.get()) != 0) shape.reset();
    if (result.fetch) {
      result.boxes.push_back(envelope_of(shape.get()));
    } else {
      result.shapes.emplace_back(std::move(shape));
    }
    for (VectorLayer::Field& field : result.fields) field.values.emplace_back();
    for (int f = 0; f < count(places); ++f)
      result.fields[places[f]].values.back() = decode(OGR_F_GetFieldAsString(feature.get(), f));
  }
  if (const std::string cause = gdal::take_failure(); !cause.empty()) {
    throw bad_input("{}: reading failed, so the file is truncated or damaged: {}", result.path, cause);
  }
}

std::optional<VectorLayer> read_with_ogr(const std::string& path, const LayerChoice& choice,
                                         const std::string& encoding) {
  const std::string file = look_inside_archive(path);
  const std::shared_ptr<void> dataset = gdal::try_open(file, GDAL_OF_VECTOR);
  if (!dataset || GDALDatasetGetLayerCount(dataset.get()) == 0) return std::nullopt;
  const std::vector<OGRLayerH> layers = choose_layers(dataset.get(), path, choice);
  VectorLayer result{.path = path, .crs = gdal::to_wkt(OGR_L_GetSpatialRef(layers.front()))};
  result.fetch = fetcher_of(dataset, layers.front(), file);
  VectorLayer::Field folders{"folder", {}};
  for (OGRLayerH layer : layers) {
    append_features(layer, encoding, result);
    // GDAL tells two folders of one name apart as "water (#2)".
    const std::string name = OGR_L_GetName(layer);
    folders.values.resize(result.ids.size(), std::string(trim(name.substr(0, name.rfind(" (#")))));
  }
  if (layers.size() > 1) result.usual_field = result.fields.emplace_back(std::move(folders)).name;
  return result;
}

bool is_workbook(const std::string& path) { return fold(path).ends_with(".xlsx") || fold(path).ends_with(".ods"); }

/// A sheet's rows from its header on; none if it has no header of points.
std::vector<TableRow> rows_of_sheet(OGRLayerH sheet) {
  std::vector<TableRow> rows;
  while (const Feature feature{OGR_L_GetNextFeature(sheet)}) {
    TableRow row{static_cast<int>(OGR_F_GetFID(feature.get())), {}};
    for (int f = 0; f < OGR_F_GetFieldCount(feature.get()); ++f)
      row.cells.emplace_back(trim(OGR_F_GetFieldAsString(feature.get(), f)));
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    if (!row.cells.empty() && (!rows.empty() || is_header_of_points(row))) rows.push_back(row);
  }
  return rows;
}

VectorLayer read_workbook(const std::string& path, const LayerChoice& choice) {
  const std::string& wanted = choice.name;
  gdal::start();
  for (const char* driver : {"XLSX", "ODS"}) {
    CPLSetThreadLocalConfigOption(fmt::format("OGR_{}_HEADERS", driver).c_str(), "DISABLE");
    CPLSetThreadLocalConfigOption(fmt::format("OGR_{}_FIELD_TYPES", driver).c_str(), "STRING");
  }
  const gdal::Dataset dataset = gdal::open(path, GDAL_OF_VECTOR);
  std::vector<std::string> names;
  std::vector<TableRow> rows;
  for (int i = 0; i < GDALDatasetGetLayerCount(dataset.get()); ++i) {
    OGRLayerH sheet = GDALDatasetGetLayer(dataset.get(), i);
    if (!wanted.empty() && fold(wanted) != fold(OGR_L_GetName(sheet))) continue;
    if (std::vector<TableRow> found = rows_of_sheet(sheet); !found.empty()) {
      names.emplace_back(OGR_L_GetName(sheet));
      rows = std::move(found);
    }
  }
  if (names.size() > 1)
    throw bad_input("{}: has points in the sheets {}; {}", path, fmt::join(names, ", "), choice.remedy());
  return points_of_rows(std::move(rows), path);
}

}  // namespace

bool VectorLayer::has_only_areas() const {
  return std::ranges::all_of(shapes,
                             [](const Shape& shape) { return !shape || OGR_G_GetDimension(shape.get()) == 2; });
}

bool VectorLayer::is_table(const std::string& path) {
  return fold(path).ends_with(".csv") || fold(path).ends_with(".tsv") || is_workbook(path);
}

std::optional<VectorLayer> VectorLayer::read(const std::string& path, const std::string& layer,
                                             const std::string& encoding, const std::string& layer_option) {
  auto result = is_workbook(path) ? read_workbook(path, {layer, layer_option})
                : is_table(path)  ? read_point_table(path, encoding)
                                  : read_with_ogr(path, {layer, layer_option}, encoding);
  if (result && !result->fetch &&
      std::ranges::count(result->shapes, nullptr, &Shape::get) == count(result->shapes)) {
    throw bad_input("{}: has no feature with a geometry", path);
  }
  return result;
}

VectorLayer VectorLayer::area_of_interest(const std::string& text) {
  const auto box = Box::parse(text);
  if (!box) {
    auto layer = read(text, {}, {}, {});
    if (!layer) throw bad_input("{}: is neither a file of polygons nor a box as west,south,east,north", text);
    return *layer;
  }
  return {.path = text, .crs = crs_wkt(kLongitudeLatitude), .ids = {0}, .shapes = {gdal::rectangle(*box)}};
}

std::optional<Box> VectorLayer::box_of(int feature) const {
  return fetch ? boxes[feature] : envelope_of(shapes[feature].get());
}

Box VectorLayer::box() const {
  std::vector<double> x;
  std::vector<double> y;
  for (int feature = 0; feature < count(ids); ++feature) {
    const std::optional<Box> own = box_of(feature);
    if (!own) continue;
    x.insert(x.end(), {own->west, own->east});
    y.insert(y.end(), {own->south, own->north});
  }
  return Box::around(x, y).value_or(Box());
}

std::string describe_features(std::vector<std::int64_t> ids) {
  constexpr std::size_t kMostListed = 10;
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  const std::size_t all = ids.size();
  ids.resize(std::min(all, kMostListed));
  return fmt::format("{0} feature{1} (id{1} {2}{3})", all, all == 1 ? "" : "s", fmt::join(ids, ", "),
                     all > kMostListed ? ", ..." : "");
}

}  // namespace potters
