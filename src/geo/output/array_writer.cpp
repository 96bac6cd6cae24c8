#include "geo/output/array_writer.hpp"

#include "base/core/numbers.hpp"
#include "geo/gdal/array_sources.hpp"
#include "geo/output/canvas.hpp"

namespace potters {

struct ArrayWriter::Sheet {
  Sheet(RasterLayer own, const Window& extent)
      : layer(std::move(own)), canvas(layer, layer.is_written ? extent : Window()) {}

  RasterLayer layer;
  Canvas canvas;
};

ArrayWriter::ArrayWriter(GeoGrid grid, const std::vector<RasterLayer>& layers) : grid_(std::move(grid)) {
  for (const RasterLayer& layer : layers) sheets_.push_back(std::make_shared<Sheet>(layer, grid_.extent()));
}

void ArrayWriter::paint(const std::vector<Patch>& patches) {
  auto sheet = sheets_.begin();
  for (const Patch& patch : patches) {
    for (int band = 0; band < patch.bands; ++sheet) band += (*sheet)->canvas.paint(patch, band);
  }
}

std::map<std::string, Array> ArrayWriter::finish(const Communicator& comm) {
  constexpr std::array kTypes{ValueType::uint8, ValueType::uint16, ValueType::int32, ValueType::float32};
  std::map<std::string, Array> arrays;
  for (const auto& sheet : sheets_) {
    const RasterLayer& layer = sheet->layer;
    if (!layer.is_written) continue;
    sheet->canvas.fill_from_ranks(comm);
    Array& array = arrays[layer.file] = {
        .values = sheet->canvas.bytes().data(),
        .owner = sheet,
        .type = kTypes[static_cast<int>(layer.type)],
        .rows = grid_.height,
        .columns = grid_.width,
        .strides = {layer.value_bytes(), std::int64_t{layer.pixel_bytes()} * grid_.width, layer.pixel_bytes()},
        .nodata = layer.nodata,
        .transform = grid_.transform,
        .crs = grid_.crs,
        .classes = to_array_classes(layer.legend)};
    for (const std::string& name : layer.bands) array.bands.push_back({name, layer.scale});
  }
  return arrays;
}

}  // namespace potters
