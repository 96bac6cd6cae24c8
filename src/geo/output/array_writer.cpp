#include "geo/output/array_writer.hpp"

#include "base/core/numbers.hpp"
#include "geo/gdal/array_sources.hpp"

namespace potters {

struct ArrayWriter::Sheets {
  std::vector<RasterLayer> layers;
  std::vector<Canvas> canvases;
};

ArrayWriter::ArrayWriter(GeoGrid grid, const std::vector<RasterLayer>& layers)
    : grid_(std::move(grid)), sheets_(std::make_shared<Sheets>(Sheets{layers})) {
  for (const RasterLayer& layer : sheets_->layers) sheets_->canvases.emplace_back(layer, grid_.extent());
}

std::span<Canvas> ArrayWriter::canvases() const { return sheets_->canvases; }

std::map<std::string, Array> ArrayWriter::finish(const Communicator& comm) {
  constexpr std::array kTypes{ValueType::uint8, ValueType::uint16, ValueType::int32, ValueType::float32};
  std::map<std::string, Array> arrays;
  for (int l = 0; l < count(sheets_->layers); ++l) {
    const RasterLayer& layer = sheets_->layers[l];
    // Each array owns its pixels, and can be freed by itself.
    const auto canvas = std::make_shared<Canvas>(std::move(sheets_->canvases[l]));
    canvas->fill_from_ranks(comm);
    Array& array = arrays[layer.file] = {
        .values = canvas->bytes().data(),
        .owner = canvas,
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
