#include "geo/output/polygon_file.hpp"

#include <gdal_alg.h>

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/files.hpp"
#include "geo/output/qgis_style.hpp"
#include "geo/vectors/gdal_features.hpp"

namespace potters {
namespace {

/// The row and the column of the first pixel inside an outline, which is at its first corner in that order.
std::pair<int, int> first_pixel(OGRGeometryH polygon, const PixelTransform& to_pixels) {
  OGRGeometryH ring = OGR_G_GetGeometryRef(polygon, 0);
  std::vector<double> x(OGR_G_GetPointCount(ring));
  std::vector<double> y(x.size());
  OGR_G_GetPoints(ring, x.data(), sizeof(double), y.data(), sizeof(double), nullptr, 0);
  to_pixels.apply(x, y);
  std::vector<std::pair<int, int>> corners;
  for (std::size_t i = 0; i < x.size(); ++i) corners.emplace_back(std::lround(y[i]), std::lround(x[i]));
  return std::ranges::min(corners);
}

}  // namespace

void write_polygons(const std::string& classes, const GeoGrid& grid, const Legend& legend,
                    const std::function<PatchFigures(int, int)>& figures_at, const fs::path& path) {
  const fs::path scratch = fs::path(path).replace_extension(".outlines.gpkg");
  {
    const gdal::Dataset raster = gdal::open(classes, GDAL_OF_RASTER);
    GDALRasterBandH band = GDALGetRasterBand(raster.get(), 1);
    // It is read by rows, so the cache must hold a row of blocks.
    GDALSetCacheMax64(std::max<GIntBig>(GDALGetCacheMax64(), GIntBig{4096} * grid.width));
    gdal::FeatureWriter outlines(scratch, "outlines", "", wkbPolygon, {{"code", OFTInteger}});
    if (GDALPolygonize(band, GDALGetMaskBand(band), outlines.layer(), 0, nullptr, nullptr, nullptr) != CE_None)
      throw failure("{}: cannot be traced: {}", classes, gdal::take_failure());

    gdal::FeatureWriter writer(path, "patches", grid.crs, wkbPolygon,
                               {{"code", OFTInteger},
                                {"class"},
                                {"pixels", OFTInteger64},
                                {"hectares", OFTReal},
                                {"confidence", OFTReal}});
    const PixelTransform to_pixels({}, grid);
    OGR_L_ResetReading(outlines.layer());
    while (const gdal::Feature outline{OGR_L_GetNextFeature(outlines.layer())}) {
      const int k = index_of_code(legend, OGR_F_GetFieldAsInteger(outline.get(), 0));
      assert(k >= 0);
      gdal::Geometry shape(OGR_F_StealGeometry(outline.get()));
      const auto [row, column] = first_pixel(shape.get(), to_pixels);
      const PatchFigures figures = figures_at(column, row);
      writer.add(std::move(shape),
                 {fmt::to_string(legend[k].code), legend[k].label(), fmt::to_string(figures.pixels),
                  figures.square_metres > 0 ? fmt::format("{:.9g}", figures.square_metres / 1e4) : "",
                  fmt::format("{:.4f}", ratio(figures.confidence, figures.pixels))});
    }
    writer.close();
  }
  fs::remove(scratch);
  write_polygon_style(legend, "code", path);
}

}  // namespace potters
