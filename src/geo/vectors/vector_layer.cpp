#include "geo/vectors/vector_layer.hpp"

#include <cpl_string.h>
#include <cpl_vsi.h>
#include <fmt/ranges.h>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/gdal/packed_files.hpp"
#include "geo/vectors/gdal_features.hpp"
#include "geo/vectors/gdal_shapes.hpp"
#include "geo/vectors/gdal_stream.hpp"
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

/// Which layer to read, and how the user can say.
struct LayerChoice {
  std::string name;
  std::string option;

  [[nodiscard]] std::string remedy() const {
    return option.empty() ? "save the one that you mean as a file of its own" : "choose one with " + option;
  }
};

std::string_view format_name(GDALDatasetH dataset) { return GDALGetDriverShortName(GDALGetDatasetDriver(dataset)); }

/// Gives the waypoints of `potters suggest` the fields of its other formats. A receiver can edit only their
/// comments.
VectorLayer with_own_fields(VectorLayer waypoints) {
  constexpr std::string_view kOwn = "potters_";
  if (std::ranges::none_of(waypoints.fields, [&](const std::string& field) { return field.starts_with(kOwn); }))
    return waypoints;
  for (std::string& field : waypoints.fields) {
    if (field.starts_with(kOwn)) field.erase(0, kOwn.size());
    if (field == "cmt") field = "class";
  }
  return waypoints;
}

/// One layer; or all the folders of a KML file, which GDAL shows as layers.
std::vector<OGRLayerH> choose_layers(GDALDatasetH dataset, const std::string& path, const LayerChoice& choice) {
  const std::string& wanted = choice.name;
  const bool kml = format_name(dataset).ends_with("KML");
  const bool has_empty_layers = kml || format_name(dataset) == "GPX";
  std::vector<OGRLayerH> chosen;
  std::vector<std::string> names;
  for (int i = 0; i < GDALDatasetGetLayerCount(dataset); ++i) {
    OGRLayerH layer = GDALDatasetGetLayer(dataset, i);
    // Such as the styles that QGIS keeps in a GeoPackage.
    if (OGR_L_GetGeomType(layer) == wkbNone || (has_empty_layers && OGR_L_GetFeatureCount(layer, 1) == 0)) continue;
    names.emplace_back(OGR_L_GetName(layer));
    if (wanted.empty() || fold(wanted) == fold(names.back())) chosen.push_back(layer);
  }
  if (names.empty()) throw bad_input("{}: has no layer with geometry", path);
  if (chosen.empty() || (chosen.size() > 1 && !kml))
    throw bad_input("{}: has the layers {}; {}", path, fmt::join(names, ", "), choice.remedy());
  return chosen;
}

/// The folders of a KML file as one layer, with their names as a field. GDAL holds such a file whole in any case.
VectorLayer joined_folders(const std::shared_ptr<void>& dataset, const std::vector<OGRLayerH>& folders,
                           const std::string& path, const std::string& encoding) {
  std::vector<std::string> fields;
  std::vector<Feature> features;
  std::vector<std::string> names;
  for (OGRLayerH folder : folders) {
    const VectorLayer own = gdal::streamed_layer(dataset, folder, path, encoding);
    FeatureRequest request{.shapes = true};
    std::vector<std::size_t> places;
    for (const std::string& field : own.fields) {
      request.fields.push_back(count(places));
      places.push_back(std::ranges::find(fields, field) - fields.begin());
      if (places.back() == fields.size()) fields.push_back(field);
    }
    own.for_each(request, [&](const Feature& feature) {
      const std::int64_t id = folder == folders.front() || features.empty() ? feature.id : features.back().id + 1;
      Feature& copy = features.emplace_back(Feature{id, 0, feature.shape, std::vector<std::string>(fields.size())});
      for (std::size_t f = 0; f < places.size(); ++f) copy.values[places[f]] = feature.values[f];
    });
    // GDAL tells two folders of one name apart as "water (#2)".
    const std::string name = OGR_L_GetName(folder);
    names.resize(features.size(), std::string(trim(name.substr(0, name.rfind(" (#")))));
  }
  for (std::size_t f = 0; f < features.size(); ++f) {
    features[f].values.resize(fields.size());
    features[f].values.push_back(names[f]);
  }
  fields.emplace_back("folder");
  VectorLayer layer =
      VectorLayer::of(path, gdal::to_wkt(OGR_L_GetSpatialRef(folders.front())), fields, std::move(features));
  layer.usual_field = fields.back();
  return layer;
}

std::optional<VectorLayer> read_with_ogr(const std::string& path, const LayerChoice& choice,
                                         const std::string& encoding) {
  const std::shared_ptr<void> dataset = gdal::try_open(look_inside_archive(path), GDAL_OF_VECTOR);
  if (!dataset || GDALDatasetGetLayerCount(dataset.get()) == 0) return std::nullopt;
  const std::vector<OGRLayerH> layers = choose_layers(dataset.get(), path, choice);
  if (layers.size() > 1) return joined_folders(dataset, layers, path, encoding);
  VectorLayer layer = gdal::streamed_layer(dataset, layers.front(), path, encoding);
  return format_name(dataset.get()) == "GPX" ? with_own_fields(std::move(layer)) : layer;
}

/// Nothing if no feature has a geometry.
std::optional<Box> measured_box(const VectorLayer& layer) {
  std::optional<Box> all;
  layer.for_each({.shapes = true}, [&](const Feature& feature) {
    if (!feature.shape) return;
    const Box own = gdal::envelope_of(feature.shape.get());
    const Box other = all.value_or(own);
    if (const auto both = Box::around(std::array{own.west, own.east, other.west, other.east},
                                      std::array{own.south, own.north, other.south, other.north}))
      all = both;
  });
  return all;
}

bool is_workbook(const std::string& path) { return fold(path).ends_with(".xlsx") || fold(path).ends_with(".ods"); }

/// A sheet's rows from its header on; none if it has no header of points.
std::vector<TableRow> rows_of_sheet(OGRLayerH sheet) {
  std::vector<TableRow> rows;
  while (const gdal::Feature feature{OGR_L_GetNextFeature(sheet)}) {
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

int dimension_of(const Shape& shape) { return OGR_G_GetDimension(shape.get()); }

bool VectorLayer::is_table(const std::string& path) {
  return fold(path).ends_with(".csv") || fold(path).ends_with(".tsv") || is_workbook(path);
}

std::optional<VectorLayer> VectorLayer::read(const std::string& path, const std::string& layer,
                                             const std::string& encoding, const std::string& layer_option) {
  auto result = is_workbook(path) ? read_workbook(path, {layer, layer_option})
                : is_table(path)  ? read_point_table(path, encoding)
                                  : read_with_ogr(path, {layer, layer_option}, encoding);
  if (result && (result->is_small() || is_table(path))) {
    const std::optional<Box> box = measured_box(*result);
    if (!box) throw bad_input("{}: has no feature with a geometry", path);
    result->box = *box;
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
  VectorLayer layer = of(text, crs_wkt(kLongitudeLatitude), {}, {{.shape = gdal::rectangle(*box)}});
  layer.box = *box;
  return layer;
}

VectorLayer VectorLayer::enclosed() const {
  if (!is_small()) return *this;
  std::vector<Feature> areas;
  const gdal::Geometry lines(OGR_G_CreateGeometry(wkbMultiLineString));
  for_each({.shapes = true}, [&](const Feature& feature) {
    if (!feature.shape || dimension_of(feature.shape) == 0) return;
    if (dimension_of(feature.shape) == 2) return areas.push_back(feature);
    const gdal::Geometry own(
        OGR_G_ForceToMultiLineString(OGR_G_GetLinearGeometry(feature.shape.get(), 0, nullptr)));
    for (int i = 0; own && i < OGR_G_GetGeometryCount(own.get()); ++i)
      OGR_G_AddGeometry(lines.get(), OGR_G_GetGeometryRef(own.get(), i));
  });
  if (areas.empty()) {
    gdal::Geometry inside(OGR_G_Polygonize(lines.get()));
    if (inside && OGR_G_IsEmpty(inside.get()) == 0)
      areas.push_back({.shape = gdal::Geometry(OGR_G_ForceToMultiPolygon(inside.release()))});
  }
  gdal::take_failure();
  if (areas.empty())
    throw bad_input("{}: encloses no land; an area must be polygons, or lines that end where they start", path);
  VectorLayer layer = of(path, crs, {}, std::move(areas));
  layer.box = box;
  return layer;
}

VectorLayer VectorLayer::of(std::string path, std::string crs, std::vector<std::string> fields,
                            std::vector<Feature> features) {
  VectorLayer layer{std::move(path), std::move(crs), std::move(fields), std::ssize(features)};
  layer.stream = [held = std::make_shared<const std::vector<Feature>>(std::move(features))](
                     const FeatureRequest& request) -> FeatureStream {
    return [held, request, next = std::int64_t{0}](Feature& out) mutable {
      while (next < std::ssize(*held) && !request.takes(next)) ++next;
      if (next == std::ssize(*held)) return false;
      const Feature& own = (*held)[next];
      out = {own.id, next++, request.shapes ? own.shape : nullptr};
      for (const int f : request.fields) out.values.push_back(own.values[f]);
      return true;
    };
  };
  return layer;
}

void VectorLayer::for_each(const FeatureRequest& request, const std::function<void(const Feature&)>& visit,
                           std::int64_t most) const {
  const FeatureStream next = stream(request);
  for (Feature feature; most-- != 0 && next(feature);) visit(feature);
}

}  // namespace potters
