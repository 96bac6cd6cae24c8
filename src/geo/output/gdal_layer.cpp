#include "geo/output/gdal_layer.hpp"

#include <cpl_conv.h>
#include <gdal_vrt.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/parallel/threads.hpp"
#include "geo/gdal/gdal_legend.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters::gdal {
namespace {

GDALDataType data_type(const RasterLayer& layer) {
  constexpr std::array kTypes{GDT_Byte, GDT_UInt16, GDT_Int32, GDT_Float32};
  return kTypes[static_cast<int>(layer.type)];
}

void describe_layer(GDALDatasetH dataset, const RasterLayer& layer, GeoGrid grid) {
  if (grid.georeferenced()) GDALSetGeoTransform(dataset, grid.transform.data());
  if (!grid.crs.empty()) GDALSetProjection(dataset, grid.crs.c_str());
  for (int b = 0; b < count(layer.bands); ++b) {
    GDALRasterBandH band = GDALGetRasterBand(dataset, b + 1);
    GDALSetDescription(band, layer.bands[b].c_str());
    GDALSetRasterNoDataValue(band, layer.nodata);
    if (layer.scale != 1) GDALSetRasterScale(band, layer.scale);
    if (!layer.legend.empty()) write_legend(band, layer.legend);
  }
}

/// The elements by which a VRT's band takes its pixels from the parts.
std::string sources_of_band(const std::vector<PartFile>& parts, int band) {
  std::string xml;
  for (const auto& [path, w] : parts) {
    xml += fmt::format(R"(  <SimpleSource><SourceFilename relativeToVRT="1">{0}</SourceFilename>)"
                       R"(<SourceBand>{1}</SourceBand><SrcRect xOff="0" yOff="0" xSize="{4}" ySize="{5}"/>)"
                       R"(<DstRect xOff="{2}" yOff="{3}" xSize="{4}" ySize="{5}"/></SimpleSource>)"
                       "\n  ",
                       escape_markup(path.string()), band, w.x, w.y, w.width, w.height);
  }
  return xml;
}

}  // namespace

std::vector<std::byte> describe_file(const RasterLayer& layer, const GeoGrid& grid, const fs::path& path) {
  const Dataset dataset = memory_raster(1, 1, count(layer.bands), data_type(layer));
  describe_layer(dataset.get(), layer, grid);
  std::vector<std::string> options{"BIGTIFF=NO", "ENDIANNESS=LITTLE", "INTERLEAVE=PIXEL"};
  if (layer.legend.empty()) options.emplace_back("PHOTOMETRIC=MINISBLACK");
  const EncodedFile tiff(dataset.get(), "GTiff", options);
  if (!tiff.auxiliary.empty()) write_file(path.string() + ".aux.xml", tiff.auxiliary);
  const auto bytes = std::as_bytes(std::span(tiff.bytes));
  return {bytes.begin(), bytes.end()};
}

void list_parts(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
                const fs::path& path) {
  start();
  const Dataset whole(GDALCreate(GDALGetDriverByName("VRT"), "", grid.width, grid.height, count(layer.bands),
                                 data_type(layer), nullptr));
  describe_layer(whole.get(), layer, grid);
  // GDAL gives only the tags. Whether it would keep the parts' paths relative depends on its version.
  std::string xml = *GDALGetMetadata(whole.get(), "xml:VRT");
  std::size_t end = xml.size();
  for (int band = count(layer.bands); band > 0; --band) {
    end = xml.rfind("</VRTRasterBand>", end - 1);
    xml.insert(end, sources_of_band(parts, band));
  }
  write_file(path, xml);
}

}  // namespace potters::gdal
