#include "geo/output/picture.hpp"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <cpl_vsi.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters {

int ramp_colour(double value) {
  constexpr std::array kStops{0xfbf6d9, 0xb5dcb0, 0x4fb0bd, 0x2568a8, 0x14214f};
  const double place = std::clamp(value, 0.0, 1.0) * (kStops.size() - 1);
  const int stop = std::min(static_cast<int>(place), count(kStops) - 2);
  int colour = 0;
  for (const int shift : {16, 8, 0}) {
    colour |= static_cast<int>(std::lround(
                  std::lerp((kStops[stop] >> shift) & 0xff, (kStops[stop + 1] >> shift) & 0xff, place - stop)))
              << shift;
  }
  return colour;
}

std::string png_of(const Picture& picture) {
  const auto& [width, height, palette, planes] = picture;
  const int bands = palette.empty() ? 4 : 1;
  const gdal::Dataset canvas = gdal::memory_raster(width, height, bands, GDT_Byte);
  const CPLErr painted =
      GDALDatasetRasterIO(canvas.get(), GF_Write, 0, 0, width, height, const_cast<std::uint8_t*>(planes.data()),
                          width, height, GDT_Byte, bands, nullptr, 0, 0, 0);
  if (!palette.empty()) {
    const std::unique_ptr<void, gdal::Releaser<GDALDestroyColorTable>> table(GDALCreateColorTable(GPI_RGB));
    for (int i = 0; i <= Picture::kTransparent; ++i) {
      const GDALColorEntry entry = i < count(palette) ? gdal::colour_entry(palette[i]) : GDALColorEntry{};
      GDALSetColorEntry(table.get(), i, &entry);
    }
    GDALSetRasterColorTable(GDALGetRasterBand(canvas.get(), 1), table.get());
  }

  if (painted != CE_None) throw failure("a preview cannot be drawn: {}", gdal::take_failure());
  return gdal::EncodedFile(canvas.get(), "PNG", {"ZLEVEL=1"}).bytes;
}

std::string data_url(const fs::path& path, const std::string& media_type) {
  const std::string bytes = read_file(path, 8'000'000);
  const std::unique_ptr<char, gdal::Releaser<VSIFree>> text(
      CPLBase64Encode(count(bytes), reinterpret_cast<const GByte*>(bytes.data())));
  return fmt::format("data:{};base64,{}", media_type, text.get());
}

}  // namespace potters
