#include "geo/gdal_layer.hpp"

#include <cpl_conv.h>
#include <gdal_vrt.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "core/text.hpp"
#include "geo/gdal_legend.hpp"
#include "geo/gdal_support.hpp"
#include "parallel/threads.hpp"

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

Dataset mosaic(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
               const fs::path& folder) {
  std::string xml = fmt::format(R"(<VRTDataset rasterXSize="{}" rasterYSize="{}">)", grid.width, grid.height);
  const char* type = GDALGetDataTypeName(data_type(layer));
  for (int band = 1; band <= count(layer.bands); ++band) {
    xml += fmt::format(R"(<VRTRasterBand dataType="{}" band="{}">)", type, band);
    for (const PartFile& part : parts) {
      const Window& w = part.window;
      xml +=
          fmt::format(R"(<SimpleSource><SourceFilename>{0}</SourceFilename><SourceBand>{1}</SourceBand>)"
                      R"(<SrcRect xOff="0" yOff="0" xSize="{4}" ySize="{5}"/>)"
                      R"(<DstRect xOff="{2}" yOff="{3}" xSize="{4}" ySize="{5}"/></SimpleSource>)",
                      escape_markup(fs::absolute(folder / part.path).string()), band, w.x, w.y, w.width, w.height);
    }
    xml += "</VRTRasterBand>";
  }
  Dataset dataset = open(xml + "</VRTDataset>", GDAL_OF_RASTER);
  describe_layer(dataset.get(), layer, grid);
  return dataset;
}

}  // namespace

std::vector<std::byte> describe_file(const RasterLayer& layer, const GeoGrid& grid, const fs::path& path) {
  const Dataset dataset = memory_raster(1, 1, count(layer.bands), data_type(layer));
  describe_layer(dataset.get(), layer, grid);
  const std::string name = fmt::format("/vsimem/{}.tif", dataset.get());
  std::vector<std::string> options{"BIGTIFF=NO", "ENDIANNESS=LITTLE", "INTERLEAVE=PIXEL"};
  if (layer.legend.empty()) options.emplace_back("PHOTOMETRIC=MINISBLACK");
  copy_to_file(dataset.get(), "GTiff", options, name);
  const auto take = [](const std::string& file) {
    vsi_l_offset size = 0;
    const std::unique_ptr<GByte, Releaser<VSIFree>> bytes(VSIGetMemFileBuffer(file.c_str(), &size, TRUE));
    const auto* first = reinterpret_cast<const std::byte*>(bytes.get());
    return std::vector(first, first + size);
  };
  if (const std::vector<std::byte> rest = take(name + ".aux.xml"); !rest.empty())
    write_file(path.string() + ".aux.xml", {reinterpret_cast<const char*>(rest.data()), rest.size()});
  return take(name);
}

void list_parts(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
                const fs::path& path) {
  // GDAL makes the parts' paths relative to the VRT as it writes it.
  copy_to_file(mosaic(layer, grid, parts, folder_of(path)).get(), "VRT", {}, fs::absolute(path));
  flush_to_disk(path);
}

}  // namespace potters::gdal
