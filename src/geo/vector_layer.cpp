#include "geo/vector_layer.hpp"

#include <cpl_string.h>
#include <cpl_vsi.h>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "core/text.hpp"
#include "core/unicode.hpp"
#include "geo/gdal_support.hpp"
#include "geo/point_table.hpp"

namespace potters {
namespace {

/// The one vector file in a zip archive, at any depth; other paths as they are.
std::string look_inside_archive(const std::string& path) {
  if (!fold(path).ends_with(".zip") || path.starts_with("/vsi")) return path;
  gdal::start();
  const std::string archive = "/vsizip/" + path;
  const std::unique_ptr<char*, gdal::Releaser<CSLDestroy>> names(VSIReadDirRecursive(archive.c_str()));
  std::vector<std::string> found;
  for (char** name = names.get(); name != nullptr && *name != nullptr; ++name) {
    const std::string folded = fold(*name);
    const bool vector = folded.ends_with(".shp") || folded.ends_with(".gpkg") || folded.ends_with("json");
    if (vector && !folded.starts_with("__macosx")) found.emplace_back(*name);
  }
  if (found.size() > 1) {
    throw bad_input("{}: holds several vector files ({}); name one, as in {}/{}", path, fmt::join(found, ", "),
                    archive, found.front());
  }
  return found.empty() ? path : archive + "/" + found.front();
}

OGRLayerH choose_layer(GDALDatasetH dataset, const std::string& path, const std::string& wanted) {
  std::vector<OGRLayerH> chosen;
  std::vector<std::string> names;
  for (int i = 0; i < GDALDatasetGetLayerCount(dataset); ++i) {
    OGRLayerH layer = GDALDatasetGetLayer(dataset, i);
    if (OGR_L_GetGeomType(layer) == wkbNone) continue;  // Such as the styles that QGIS keeps in a GeoPackage.
    names.emplace_back(OGR_L_GetName(layer));
    if (wanted.empty() || fold(wanted) == fold(names.back())) chosen.push_back(layer);
  }
  if (names.empty()) throw bad_input("{}: has no layer with geometry", path);
  if (chosen.size() != 1)
    throw bad_input("{}: has the layers {}; choose one with --label-layer", path, fmt::join(names, ", "));
  return chosen.front();
}

std::optional<VectorLayer> read_with_ogr(const std::string& path, const std::string& layer_name,
                                         const std::string& encoding) {
  const gdal::Dataset dataset = gdal::try_open(look_inside_archive(path), GDAL_OF_VECTOR);
  if (!dataset || GDALDatasetGetLayerCount(dataset.get()) == 0) return std::nullopt;
  OGRLayerH layer = choose_layer(dataset.get(), path, layer_name);

  VectorLayer result{.path = path, .crs = gdal::to_wkt(OGR_L_GetSpatialRef(layer))};
  const auto decode = [&](const char* bytes) {
    const DecodedText decoded = decode_text(bytes, encoding);
    if (!decoded.guessed_encoding.empty()) result.guessed_encoding = decoded.guessed_encoding;
    return std::string(trim(decoded.text));
  };
  OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
  for (int f = 0; f < OGR_FD_GetFieldCount(definition); ++f) {
    result.fields.push_back({decode(OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(definition, f))), {}});
  }

  gdal::take_failure();
  while (const std::unique_ptr<void, gdal::Releaser<OGR_F_Destroy>> feature{OGR_L_GetNextFeature(layer)}) {
    result.ids.push_back(OGR_F_GetFID(feature.get()));
    gdal::Geometry shape(OGR_F_StealGeometry(feature.get()));
    if (shape && OGR_G_IsEmpty(shape.get()) != 0) shape.reset();
    result.shapes.emplace_back(std::move(shape));
    for (int f = 0; f < count(result.fields); ++f) {
      result.fields[f].values.push_back(decode(OGR_F_GetFieldAsString(feature.get(), f)));
    }
  }
  if (const std::string cause = gdal::take_failure(); !cause.empty()) {
    throw bad_input("{}: reading failed, so the file is truncated or damaged: {}", path, cause);
  }
  return result;
}

}  // namespace

bool VectorLayer::is_table(const std::string& path) { return fold(path).ends_with(".csv"); }

std::optional<VectorLayer> VectorLayer::read(const std::string& path, const std::string& layer,
                                             const std::string& encoding) {
  auto result = is_table(path) ? read_point_table(path, encoding) : read_with_ogr(path, layer, encoding);
  if (result && std::ranges::count(result->shapes, nullptr, &Shape::get) == count(result->shapes)) {
    throw bad_input("{}: has no feature with a geometry", path);
  }
  return result;
}

VectorLayer VectorLayer::area_of_interest(const std::string& text) {
  const auto box = Box::parse(text);
  if (!box) {
    auto layer = read(text, {}, {});
    if (!layer) throw bad_input("{}: is neither a file of polygons nor a box as west,south,east,north", text);
    return *layer;
  }
  gdal::Geometry shape = gdal::parse_geometry(fmt::format("POLYGON(({0} {1},{2} {1},{2} {3},{0} {3},{0} {1}))",
                                                          box->west, box->south, box->east, box->north));
  OGR_G_Segmentize(shape.get(),
                   (box->east - box->west + box->north - box->south) / 64);  // Parallels curve on a map.
  return {.path = text, .crs = crs_wkt(kLongitudeLatitude), .ids = {0}, .shapes = {std::move(shape)}};
}

GeoGrid VectorLayer::bounds() const {
  std::vector<double> x;
  std::vector<double> y;
  for (const Shape& shape : shapes) {
    if (!shape) continue;
    OGREnvelope envelope;
    OGR_G_GetEnvelope(shape.get(), &envelope);
    x.insert(x.end(), {envelope.MinX, envelope.MaxX});
    y.insert(y.end(), {envelope.MinY, envelope.MaxY});
  }
  return GeoGrid::covering(Box::around(x, y).value_or(Box()), crs);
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
