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

/// As GDALCopyWords does, but in a loop that is vectorised.
template <typename Unsigned>
void round_row(std::span<const float> values, Unsigned* target) {
  static constexpr float kLargest = std::numeric_limits<Unsigned>::max();
  std::ranges::transform(values, target, [](float value) {
    return static_cast<Unsigned>(static_cast<int>(std::min(std::max(value + 0.5F, 0.0F), kLargest)));
  });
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

void copy_to_cog(GDALDatasetH source, const fs::path& path) {
  // Overviews that sample keep the classes' shares, agree between the layers, and cost least.
  copy_to_file(source, "COG",
               {"COMPRESS=DEFLATE", "LEVEL=1", "BIGTIFF=IF_SAFER", "SPARSE_OK=YES", "OVERVIEW_RESAMPLING=NEAREST"},
               path);
  flush_to_disk(path);
}

Dataset mosaic(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
               const fs::path& folder) {
  std::string xml = fmt::format(R"(<VRTDataset rasterXSize="{}" rasterYSize="{}">)", grid.width, grid.height);
  const char* type = GDALGetDataTypeName(data_type(layer));
  for (int band = 1; band <= count(layer.bands); ++band) {
    xml += fmt::format(R"(<VRTRasterBand dataType="{}" band="{}">)", type, band);
    for (const PartFile& part : parts) {
      const Window& w = part.window;
      xml += fmt::format(R"(<{0}><SourceFilename>{1}</SourceFilename><SourceBand>{2}</SourceBand>)"
                         R"(<SrcRect xOff="0" yOff="0" xSize="{5}" ySize="{6}"/>)"
                         R"(<DstRect xOff="{3}" yOff="{4}" xSize="{5}" ySize="{6}"/>{7}</{0}>)",
                         part.overlaps ? "ComplexSource" : "SimpleSource",
                         escape_markup(fs::absolute(folder / part.path).string()), band, w.x, w.y, w.width,
                         w.height, part.overlaps ? fmt::format("<NODATA>{}</NODATA>", layer.nodata) : "");
    }
    xml += "</VRTRasterBand>";
  }
  Dataset dataset = open(xml + "</VRTDataset>", GDAL_OF_RASTER);
  describe_layer(dataset.get(), layer, grid);
  return dataset;
}

}  // namespace

int pixel_bytes(const RasterLayer& layer) {
  return GDALGetDataTypeSizeBytes(data_type(layer)) * count(layer.bands);
}

Canvas::Canvas(const RasterLayer& layer, const Window& window)
    : layer_(layer), window_(window), pixels_(window.area() * pixel_bytes(layer)) {
  const GDALDataType type = data_type(layer);
  if (layer.nodata == 0) return;
  GDALCopyWords64(&layer.nodata, GDT_Float64, 0, pixels_.data(), type, GDALGetDataTypeSizeBytes(type),
                  window.area() * count(layer.bands));
}

void Canvas::paint(const Patch& patch, int first_band) {
  const GDALDataType type = data_type(layer_);
  const int size = GDALGetDataTypeSizeBytes(type);
  const auto nodata = static_cast<float>(layer_.nodata);
  const auto factor = static_cast<float>(1 / layer_.scale);
  const Window& w = patch.window;
  std::vector<float> stored(patch.pixels());
  for (int b = 0; b < count(layer_.bands); ++b) {
    const std::span<const float> values = patch.band(first_band + b);
    for (std::size_t p = 0; p < stored.size(); ++p) {
      const float value = values[p] * factor;
      stored[p] = (patch.valid[p] & int{!std::isnan(value)}) != 0 ? value : nodata;
    }
    for (int y = w.y; y < w.bottom(); ++y) {
      const std::span<const float> row(&stored[w.index(w.x, y)], w.width);
      std::byte* target = &pixels_[(b * window_.area() + window_.index(w.x, y)) * size];
      if (type == GDT_Byte) {
        round_row(row, reinterpret_cast<std::uint8_t*>(target));
      } else if (type == GDT_UInt16) {
        round_row(row, reinterpret_cast<std::uint16_t*>(target));
      } else {
        GDALCopyWords(row.data(), GDT_Float32, sizeof(float), target, type, size, w.width);
      }
    }
  }
}

void Canvas::save(const GeoGrid& grid, const fs::path& path, bool final) {
  const Dataset dataset = memory_raster(window_.width, window_.height, 0, data_type(layer_));
  for (std::size_t b = 0; b < layer_.bands.size(); ++b) {
    std::vector<std::string> options{
        fmt::format("DATAPOINTER={}", fmt::ptr(&pixels_[b * pixels_.size() / layer_.bands.size()]))};
    GDALAddBand(dataset.get(), data_type(layer_), word_list(options).data());
  }
  if (!final)
    return copy_to_file(dataset.get(), "GTiff",
                        {"TILED=YES", "BLOCKXSIZE=512", "BLOCKYSIZE=512", "INTERLEAVE=BAND"}, path);
  describe_layer(dataset.get(), layer_, grid.cropped(window_));
  copy_to_cog(dataset.get(), path);
}

void list_parts(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
                const fs::path& path) {
  // GDAL makes the parts' paths relative to the VRT as it writes it.
  copy_to_file(mosaic(layer, grid, parts, folder_of(path)).get(), "VRT", {}, fs::absolute(path));
  flush_to_disk(path);
}

void join_parts(const RasterLayer& layer, const GeoGrid& grid, const std::vector<PartFile>& parts,
                const fs::path& path) {
  copy_to_cog(mosaic(layer, grid, parts, folder_of(path)).get(), path);
}

}  // namespace potters::gdal
