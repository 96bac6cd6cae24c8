#include "geo/output/raster_layer.hpp"

#include <algorithm>

#include "base/files/files.hpp"

namespace potters {

RasterLayer RasterLayer::of_classes(const std::string& file, const std::string& band, const Legend& legend) {
  const int least = std::ranges::min(legend, {}, &LandClass::code).code;
  const int room = std::ranges::max(legend, {}, &LandClass::code).code + (least == 0 ? 1 : 0);
  if (least < 0 || room > 65535) return {file, {band}, Type::int32, -0x1p24, 1, legend};
  if (room > 255) return {file, {band}, Type::uint16, least == 0 ? 65535.0 : 0.0, 1, legend};
  return {file, {band}, Type::byte, least == 0 ? 255.0 : 0.0, 1, legend};
}

RasterLayer RasterLayer::of_fractions(const std::string& file, const std::vector<std::string>& bands, double most) {
  return {.file = file, .bands = bands, .type = Type::uint16, .nodata = 65535, .scale = 1e-4, .most = most};
}

RasterLayer RasterLayer::of_counts(const std::string& file, const std::vector<std::string>& bands, int most) {
  return {.file = file, .bands = bands, .type = Type::uint16, .nodata = 65535, .most = 1.0 * most};
}

RasterLayer RasterLayer::of_numbers(const std::string& file, const std::string& band, int most) {
  return {.file = file, .bands = {band}, .type = most > 255 ? Type::uint16 : Type::byte, .most = 1.0 * most};
}

RasterLayer RasterLayer::of_floats(const std::string& file, const std::vector<std::string>& bands,
                                   const std::array<int, 3>& shown) {
  return {.file = file, .bands = bands, .nodata = -9999, .shown_bands = {shown.begin(), shown.end()}};
}

std::vector<std::string> RasterLayer::file_names(const std::string& file) {
  const std::string stem = fs::path(file).stem().string();
  // Other programs' pyramids, masks and tables of the raster that was there before would outrank the new one.
  return {file,          file + ".aux.xml", file + ".ovr",     file + ".msk",
          file + ".aux", file + ".vat.dbf", file + ".vat.cpg", stem + ".aux",
          stem + ".rrd", stem + ".vrt",     stem + ".vrt.ovr", stem + ".parts",
          stem + ".qml"};
}

}  // namespace potters
