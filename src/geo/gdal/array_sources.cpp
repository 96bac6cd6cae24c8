#include "geo/gdal/array_sources.hpp"

#include <algorithm>
#include <mutex>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "geo/gdal/gdal_legend.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/gdal/geo_grid.hpp"

namespace potters {
namespace {

struct ArrayRegister {
  std::mutex mutex;
  std::map<std::string, std::shared_ptr<const Array>> arrays;
};

ArrayRegister& array_register() {
  static ArrayRegister all;
  return all;
}

GDALDataType gdal_type(ValueType type) {
  constexpr std::array kTypes{GDT_Byte,   GDT_UInt16, GDT_Int16,   GDT_UInt32, GDT_Int32,
                              GDT_UInt64, GDT_Int64,  GDT_Float32, GDT_Float64};
  return kTypes.at(static_cast<int>(type));
}

void describe_array_band(GDALRasterBandH band, const ArrayBand& own, const Array& array) {
  GDALSetDescription(band, own.name.c_str());
  GDALSetRasterScale(band, own.scale);
  GDALSetRasterOffset(band, own.offset);
  if (array.nodata) GDALSetRasterNoDataValue(band, *array.nodata);
  Legend legend;
  for (const ArrayClass& c : array.classes)
    legend.push_back({c.code, c.name, c.colour, c.superclass, c.is_new, c.made_up});
  if (!legend.empty()) gdal::write_legend_items(band, legend);
}

}  // namespace

ArraySource::ArraySource(std::string path, Array array) : path_(std::move(path)) {
  if (array.values == nullptr || array.bands.empty() || array.rows < 1 || array.columns < 1)
    throw bad_input("{}: is empty", path_);
  if (std::ranges::count(array.strides, 0) == count(array.strides)) {
    const std::int64_t size = GDALGetDataTypeSizeBytes(gdal_type(array.type));
    array.strides = {size * array.columns * array.rows, size * array.columns, size};
  }
  if (array.strides[1] == 0 || array.strides[2] == 0)
    throw bad_input("{}: its rows or its columns have a stride of zero", path_);
  try {
    array.crs = crs_wkt(array.crs);
  } catch (const Error& error) {
    throw bad_input("{}: {}", path_, error.what());
  }
  const std::lock_guard lock(array_register().mutex);
  if (!array_register().arrays.emplace(path_, std::make_shared<Array>(std::move(array))).second)
    throw bad_input("{}: is the path of another array", path_);
}

ArraySource::~ArraySource() {
  const std::lock_guard lock(array_register().mutex);
  array_register().arrays.erase(path_);
}

std::shared_ptr<const Array> array_at(const std::string& path) {
  const std::lock_guard lock(array_register().mutex);
  const auto found = array_register().arrays.find(path);
  return found == array_register().arrays.end() ? nullptr : found->second;
}

std::vector<ArrayClass> to_array_classes(const Legend& legend) {
  std::vector<ArrayClass> classes;
  for (const LandClass& c : legend)
    classes.push_back({c.code, c.name, c.colour, c.is_new, c.made_up, c.superclass});
  return classes;
}

void* gdal::open_in_memory(const Array& array) {
  Dataset dataset = memory_raster(array.columns, array.rows, 0, GDT_Byte);
  for (int b = 0; b < count(array.bands); ++b) {
    const void* first = static_cast<const std::byte*>(array.values) + b * array.strides[0];
    std::vector<std::string> options{fmt::format("DATAPOINTER={}", first),
                                     fmt::format("LINEOFFSET={}", array.strides[1]),
                                     fmt::format("PIXELOFFSET={}", array.strides[2])};
    if (GDALAddBand(dataset.get(), gdal_type(array.type), word_list(options).data()) != CE_None)
      throw failure("an array cannot be opened: {}", take_failure());
    describe_array_band(GDALGetRasterBand(dataset.get(), b + 1), array.bands[b], array);
  }
  std::array<double, 6> transform = array.transform;
  if (transform != GeoGrid().transform) GDALSetGeoTransform(dataset.get(), transform.data());
  if (!array.crs.empty()) GDALSetProjection(dataset.get(), array.crs.c_str());
  return dataset.release();
}

}  // namespace potters
