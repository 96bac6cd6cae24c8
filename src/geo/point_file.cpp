#include "geo/point_file.hpp"

#include <ogr_api.h>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "core/text.hpp"
#include "core/unicode.hpp"
#include "geo/gdal_support.hpp"

namespace potters {
namespace {

std::string extension_of(const fs::path& path) { return fold(path.extension().string()); }

std::string as_csv(const PointFile& file, bool degrees, const std::vector<double>& x,
                   const std::vector<double>& y) {
  // The mark tells spreadsheets that the text is UTF-8.
  std::string text = fmt::format("\xef\xbb\xbf{},{}\n", degrees ? "lon,lat" : "x,y", fmt::join(file.fields, ","));
  for (int i = 0; i < count(file.rows); ++i) {
    text += fmt::format("{:.12g},{:.12g}", x[i], y[i]);
    for (const std::string& cell : file.rows[i].cells) text += ',' + quote_csv(cell);
    text += '\n';
  }
  return text;
}

}  // namespace

void PointFile::check_name(const fs::path& path) {
  const std::string extension = extension_of(path);
  if (extension != ".gpkg" && extension != ".csv" && extension != ".kml")
    throw bad_input("{}: the name must end in .gpkg, .csv or .kml", path.string());
}

void PointFile::write(const GeoGrid& grid, const fs::path& path) const {
  const std::string extension = extension_of(path);
  if (extension == ".kml" && grid.crs.empty())
    throw bad_input("{}: KML needs a map with a CRS", path.filename().string());
  const std::string crs = extension == ".gpkg" || grid.crs.empty() ? grid.crs : crs_wkt(kLongitudeLatitude);
  std::vector<double> x;
  std::vector<double> y;
  for (const Row& row : rows) {
    x.push_back(row.x + 0.5);
    y.push_back(row.y + 0.5);
  }
  PixelTransform(grid, {.crs = crs}).apply(x, y);
  if (extension == ".csv") return write_file(path, as_csv(*this, !crs.empty(), x, y));

  gdal::start();
  gdal::take_failure();
  GDALDriverH driver = GDALGetDriverByName(extension == ".gpkg" ? "GPKG" : "LIBKML");
  gdal::Dataset dataset(driver == nullptr ? nullptr
                                          : GDALCreate(driver, path.c_str(), 0, 0, 0, GDT_Unknown, nullptr));
  OGRLayerH layer =
      dataset ? GDALDatasetCreateLayer(dataset.get(), "points", gdal::parse_crs(crs).get(), wkbPoint, nullptr)
              : nullptr;
  bool written = layer != nullptr;
  for (int f = 0; f < count(fields) && written; ++f) {
    const std::unique_ptr<void, gdal::Releaser<OGR_Fld_Destroy>> field(
        OGR_Fld_Create(fields[f].c_str(), OFTString));
    written = OGR_L_CreateField(layer, field.get(), 1) == OGRERR_NONE;
  }
  const bool batched = written && GDALDatasetTestCapability(dataset.get(), ODsCTransactions) != 0 &&
                       GDALDatasetStartTransaction(dataset.get(), 0) == OGRERR_NONE;
  for (int i = 0; i < count(rows) && written; ++i) {
    const std::unique_ptr<void, gdal::Releaser<OGR_F_Destroy>> feature(OGR_F_Create(OGR_L_GetLayerDefn(layer)));
    OGRGeometryH point = OGR_G_CreateGeometry(wkbPoint);
    OGR_G_SetPoint_2D(point, 0, x[i], y[i]);
    OGR_F_SetGeometryDirectly(feature.get(), point);
    for (int f = 0; f < count(fields); ++f)
      OGR_F_SetFieldString(feature.get(), OGR_F_GetFieldIndex(feature.get(), fields[f].c_str()),
                           rows[i].cells[f].c_str());
    written = OGR_L_CreateFeature(layer, feature.get()) == OGRERR_NONE;
  }
  if (batched) written &= GDALDatasetCommitTransaction(dataset.get()) == OGRERR_NONE;
  dataset.reset();
  if (const std::string cause = gdal::take_failure(); !written || !cause.empty())
    throw failure("{}: cannot be written: {}", path.string(), cause);
  flush_to_disk(path);
}

}  // namespace potters
