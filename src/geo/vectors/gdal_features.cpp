#include "geo/vectors/gdal_features.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/files.hpp"

namespace potters::gdal {

FeatureWriter::FeatureWriter(fs::path path, const char* layer_name, const std::string& crs,
                             OGRwkbGeometryType shapes, const std::vector<Field>& fields,
                             std::vector<std::string> options)
    : path_(std::move(path)), fields_(fields) {
  start();
  take_failure();
  GDALDriverH driver = GDALGetDriverByName("GPKG");
  dataset_.reset(driver == nullptr ? nullptr : GDALCreate(driver, path_.c_str(), 0, 0, 0, GDT_Unknown, nullptr));
  require(dataset_ != nullptr);
  layer_ =
      GDALDatasetCreateLayer(dataset_.get(), layer_name, parse_crs(crs).get(), shapes, word_list(options).data());
  require(layer_ != nullptr);
  for (const auto& [name, type, subtype] : fields) {
    const std::unique_ptr<void, Releaser<OGR_Fld_Destroy>> field(OGR_Fld_Create(name.c_str(), type));
    OGR_Fld_SetSubType(field.get(), subtype);
    require(OGR_L_CreateField(layer_, field.get(), 1) == OGRERR_NONE);
  }
  batched_ = GDALDatasetTestCapability(dataset_.get(), ODsCTransactions) != 0 &&
             GDALDatasetStartTransaction(dataset_.get(), 0) == OGRERR_NONE;
}

void FeatureWriter::require(bool succeeded) const {
  if (const std::string cause = take_failure(); !succeeded || !cause.empty())
    throw failure("{}: cannot be written: {}", path_.string(), cause);
}

void FeatureWriter::add(Geometry shape, const std::vector<std::string>& cells) {
  const Feature feature(OGR_F_Create(OGR_L_GetLayerDefn(layer_)));
  OGR_F_SetGeometryDirectly(feature.get(), shape.release());
  for (int f = 0; f < count(fields_); ++f) {
    if (cells[f].empty() && fields_[f].type != OFTString) continue;
    OGR_F_SetFieldString(feature.get(), OGR_F_GetFieldIndex(feature.get(), fields_[f].name.c_str()),
                         cells[f].c_str());
  }
  add(feature);
}

void FeatureWriter::add(const Feature& feature) {
  require(OGR_L_CreateFeature(layer_, feature.get()) == OGRERR_NONE);
  ++features_;
}

bool FeatureWriter::is_whole() const {
  const Dataset written = try_open(path_, GDAL_OF_VECTOR);
  OGRLayerH layer = written ? GDALDatasetGetLayer(written.get(), 0) : nullptr;
  if (layer == nullptr || OGR_L_GetFeatureCount(layer, 1) != features_) return false;
  const auto pragma = [&](const std::string& name) {
    OGRLayerH result = GDALDatasetExecuteSQL(written.get(), ("PRAGMA " + name).c_str(), nullptr, nullptr);
    Feature row(result == nullptr ? nullptr : OGR_L_GetNextFeature(result));
    std::string answer = row ? OGR_F_GetFieldAsString(row.get(), 0) : "";
    row.reset();
    GDALDatasetReleaseResultSet(written.get(), result);
    return answer;
  };
  return (pragma("quick_check") == "ok" &&
          parse_integer(pragma("page_count")).value_or(0) * parse_integer(pragma("page_size")).value_or(0) ==
              static_cast<std::int64_t>(fs::file_size(path_)));
}

void FeatureWriter::close() {
  require(!batched_ || GDALDatasetCommitTransaction(dataset_.get()) == OGRERR_NONE);
  dataset_.reset();
  require(true);
  flush_to_disk(path_);
  // GDAL does not tell of an error in closing, which is where NFS reports a full quota.
  if (!is_whole()) throw failure("{}: cannot be written: the file system has lost part of it", path_.string());
}

}  // namespace potters::gdal
