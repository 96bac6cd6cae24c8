#include "geo/output/annotated_layer.hpp"

#include <numeric>
#include <set>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/vectors/gdal_features.hpp"

namespace potters {

namespace {

using WrittenField = gdal::FeatureWriter::Field;

/// A table has only text. A column of it becomes numbers where that loses nothing, as it would of "007".
std::vector<WrittenField> fields_of_table(const VectorLayer& table, const std::vector<int>& all) {
  std::vector fields(all.size(), WrittenField{"", OFTInteger64});
  table.for_each({all}, [&](const Feature& feature) {
    for (const int f : all) {
      const std::string& text = feature.values[f];
      const auto whole = parse_integer(text);
      if (text.empty() || fields[f].type == OFTString || (whole && fmt::to_string(*whole) == text)) continue;
      fields[f].type =
          parse_number(text) && text.find('.') != std::string::npos && !text.ends_with('0') ? OFTReal : OFTString;
    }
  });
  return fields;
}

std::vector<WrittenField> fields_of_origin(OGRLayerH layer) {
  std::vector<WrittenField> fields;
  OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
  for (int f = 0; f < OGR_FD_GetFieldCount(definition); ++f) {
    OGRFieldDefnH field = OGR_FD_GetFieldDefn(definition, f);
    const OGRFieldType type = OGR_Fld_GetType(field);
    const bool is_list =
        type == OFTIntegerList || type == OFTInteger64List || type == OFTRealList || type == OFTStringList;
    fields.push_back(is_list || type == OFTTime ? WrittenField()
                                                : WrittenField{"", type, OGR_Fld_GetSubType(field)});
  }
  return fields;
}

}  // namespace

AnnotatedLayer::AnnotatedLayer(const VectorLayer& source, const std::string& crs, const fs::path& path,
                               const char* name, const std::vector<Field>& added) {
  FeatureRequest request{.fields = std::vector<int>(source.fields.size()), .shapes = true, .records = true};
  std::iota(request.fields.begin(), request.fields.end(), 0);
  OGRLayerH origin = source.origin.get();
  const std::vector<WrittenField> own =
      origin != nullptr ? fields_of_origin(origin) : fields_of_table(source, request.fields);

  // A GeoPackage's columns must differ in more than their case.
  std::set<std::string> taken;
  for (const Field& field : added) taken.insert(fold(field.name));
  const std::set<std::string> replaced = taken;
  const auto unique = [&](std::string wanted) {
    while (wanted.empty() || !taken.insert(fold(wanted)).second) wanted += '_';
    return wanted;
  };
  std::vector<WrittenField> fields;
  for (const int f : request.fields) {
    places_.push_back(replaced.contains(fold(source.fields[f])) ? -1 : count(fields));
    if (places_.back() >= 0) fields.push_back({unique(source.fields[f]), own[f].type, own[f].subtype});
  }
  first_added_ = count(fields);
  for (const Field& field : added)
    fields.push_back({field.name, std::array{OFTString, OFTInteger64, OFTReal}.at(static_cast<int>(field.type))});

  const std::string id_column = origin != nullptr ? OGR_L_GetFIDColumn(origin) : "";
  keeps_ids_ = !id_column.empty();
  writer_ = std::make_shared<gdal::FeatureWriter>(
      path, name, source.crs.empty() ? crs : source.crs,
      origin == nullptr || source.mixes_shapes ? wkbUnknown : OGR_L_GetGeomType(origin), fields,
      std::vector{"FID=" + unique(keeps_ids_ ? id_column : "fid"), "GEOMETRY_NAME=" + unique("geom")});
  stream_ = source.stream(request);
}

std::vector<Feature> AnnotatedLayer::next_batch() {
  constexpr int kBatchFeatures = 4096;
  constexpr std::int64_t kBatchBytes = 4 << 20;
  std::vector<Feature> batch;
  std::int64_t bytes = 0;
  for (Feature feature; stream_ && count(batch) < kBatchFeatures && bytes < kBatchBytes;) {
    if (!stream_(feature)) {
      stream_ = nullptr;
      break;
    }
    if (feature.shape) bytes += OGR_G_WkbSize(feature.shape.get());
    batch.push_back(std::exchange(feature, {}));
  }
  return batch;
}

void AnnotatedLayer::add(const Feature& feature, const std::vector<std::string>& cells) {
  const gdal::Feature copy(OGR_F_Create(OGR_L_GetLayerDefn(writer_->layer())));
  OGRFeatureH record = feature.record.get();
  if (record != nullptr && !places_.empty()) OGR_F_SetFromWithMap(copy.get(), record, 1, places_.data());
  for (int f = 0; f < count(places_); ++f) {
    if (places_[f] < 0 || feature.values[f].empty()) continue;
    const bool is_as_stored =
        record != nullptr && (OGR_Fld_GetType(OGR_F_GetFieldDefnRef(record, f)) != OFTString ||
                              is_utf8(OGR_F_GetFieldAsString(record, f)));
    if (!is_as_stored) OGR_F_SetFieldString(copy.get(), places_[f], feature.values[f].c_str());
  }
  for (int f = 0; f < count(cells); ++f) {
    if (!cells[f].empty()) OGR_F_SetFieldString(copy.get(), first_added_ + f, cells[f].c_str());
  }
  if (keeps_ids_) OGR_F_SetFID(copy.get(), feature.id);
  if (feature.shape) OGR_F_SetGeometry(copy.get(), feature.shape.get());
  writer_->add(copy);
}

void AnnotatedLayer::close() { writer_->close(); }

}  // namespace potters
