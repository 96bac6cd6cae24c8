#include "geo/vectors/gdal_stream.hpp"

#include <cstring>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/vectors/gdal_features.hpp"

namespace potters::gdal {
namespace {

struct OpenLayer {
  std::shared_ptr<void> dataset;
  OGRLayerH layer = nullptr;
  std::string path;
  std::string encoding;
  std::shared_ptr<std::string> guessed_encoding;

  [[nodiscard]] std::string decoded(const char* bytes) const {
    const std::string_view raw = bytes;
    if (encoding.empty() && std::ranges::all_of(raw, [](unsigned char c) { return c < 0x80; }))
      return std::string(trim(raw));
    const DecodedText text = decode_text(bytes, encoding);
    if (!text.guessed_encoding.empty()) *guessed_encoding = text.guessed_encoding;
    return std::string(trim(text.text));
  }

  /// A GeoPackage gives its features in the order of their ids, and can itself pass over those of other shares.
  [[nodiscard]] bool has_ordered_ids() const {
    return GDALGetDatasetDriver(dataset.get()) == GDALGetDriverByName("GPKG") && *OGR_L_GetFIDColumn(layer) != 0 &&
           std::strchr(OGR_L_GetFIDColumn(layer), '"') == nullptr;
  }

  void begin(const FeatureRequest& request) const {
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
    std::vector<const char*> ignored{"OGR_STYLE"};
    if (!request.shapes) ignored.push_back("OGR_GEOMETRY");
    std::vector<std::string> wanted;
    const auto name_of = [&](int f) { return OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(definition, f)); };
    for (const int f : request.fields) wanted.push_back(fold(name_of(f)));
    for (int f = 0; f < OGR_FD_GetFieldCount(definition); ++f) {
      if (std::ranges::count(wanted, fold(name_of(f))) == 0) ignored.push_back(name_of(f));  // OGR ignores case.
    }
    ignored.push_back(nullptr);
    OGR_L_SetIgnoredFields(layer, ignored.data());
    OGR_L_SetSpatialFilter(layer, nullptr);
    if (const auto& box = request.within)
      OGR_L_SetSpatialFilterRect(layer, box->west, box->south, box->east, box->north);
    if (has_ordered_ids()) {
      const std::string share = fmt::format("(\"{0}\" / {1} % {2} + {2}) % {2} = {3}", OGR_L_GetFIDColumn(layer),
                                            FeatureRequest::kRun, request.shares, request.share);
      OGR_L_SetAttributeFilter(layer, request.shares > 1 ? share.c_str() : nullptr);
    }
    take_failure();
    OGR_L_ResetReading(layer);
  }

  /// Null at the end.
  [[nodiscard]] Feature next() const {
    take_failure();
    Feature feature(OGR_L_GetNextFeature(layer));
    if (const std::string cause = take_failure(); !cause.empty())
      throw bad_input("{}: reading failed, so the file is truncated or damaged: {}", path, cause);
    return feature;
  }
};

}  // namespace

VectorLayer streamed_layer(const std::shared_ptr<void>& dataset, OGRLayerH layer, const std::string& path,
                           const std::string& encoding) {
  VectorLayer result{
      .path = path, .crs = to_wkt(OGR_L_GetSpatialRef(layer)), .size = OGR_L_GetFeatureCount(layer, 1)};
  result.origin = {dataset, layer};
  result.mixes_shapes = GDALGetDatasetDriver(dataset.get()) == GDALGetDriverByName("ESRI Shapefile") &&
                        wkbFlatten(OGR_L_GetGeomType(layer)) != wkbPoint;
  const OpenLayer open{dataset, layer, path, encoding, result.guessed_encoding};
  OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
  for (int f = 0; f < OGR_FD_GetFieldCount(definition); ++f)
    result.fields.push_back(open.decoded(OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(definition, f))));
  if (OGREnvelope declared; !result.is_small() && OGR_L_GetExtent(layer, &declared, 1) == OGRERR_NONE)
    result.box = {declared.MinX, declared.MinY, declared.MaxX, declared.MaxY};
  take_failure();

  result.stream = [open](const FeatureRequest& request) -> FeatureStream {
    open.begin(request);
    return
        [open, request, by_id = open.has_ordered_ids(), position = std::int64_t{0}](potters::Feature& out) mutable {
          while (Feature feature = open.next()) {
            out.id = OGR_F_GetFID(feature.get());
            out.serial = by_id ? out.id : position++;
            if (!request.takes(out.serial)) continue;
            Geometry shape(request.shapes ? OGR_F_StealGeometry(feature.get()) : nullptr);
            if (shape) OGR_G_AssignSpatialReference(shape.get(), nullptr);
            out.shape = shape && OGR_G_IsEmpty(shape.get()) == 0 ? Shape(std::move(shape)) : nullptr;
            out.values.resize(request.fields.size());
            for (int f = 0; f < count(request.fields); ++f)
              out.values[f] = open.decoded(OGR_F_GetFieldAsString(feature.get(), request.fields[f]));
            if (request.records) out.record = std::move(feature);
            return true;
          }
          return false;
        };
  };
  return result;
}

}  // namespace potters::gdal
