#include "geo/gdal_features.hpp"

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "core/unicode.hpp"
#include "files/files.hpp"

namespace potters::gdal {

FeatureWriter::FeatureWriter(fs::path path, const char* layer_name, const std::string& crs,
                             OGRwkbGeometryType shapes, const std::vector<Field>& fields)
    : path_(std::move(path)), fields_(fields) {
  start();
  take_failure();
  GDALDriverH driver = GDALGetDriverByName(fold(path_.extension().string()) == ".kml" ? "LIBKML" : "GPKG");
  dataset_.reset(driver == nullptr ? nullptr : GDALCreate(driver, path_.c_str(), 0, 0, 0, GDT_Unknown, nullptr));
  require(dataset_ != nullptr);
  layer_ = GDALDatasetCreateLayer(dataset_.get(), layer_name, parse_crs(crs).get(), shapes, nullptr);
  require(layer_ != nullptr);
  for (const auto& [name, type] : fields) {
    const std::unique_ptr<void, Releaser<OGR_Fld_Destroy>> field(OGR_Fld_Create(name.c_str(), type));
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
  require(OGR_L_CreateFeature(layer_, feature.get()) == OGRERR_NONE);
}

void FeatureWriter::close() {
  require(!batched_ || GDALDatasetCommitTransaction(dataset_.get()) == OGRERR_NONE);
  dataset_.reset();
  require(true);
  flush_to_disk(path_);
}

}  // namespace potters::gdal
