#include "geo/rasters/gdal_arrays.hpp"

#include <cpl_string.h>

#include <algorithm>
#include <span>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters::gdal {
namespace {

using Group = std::unique_ptr<GDALGroupHS, Releaser<GDALGroupRelease>>;
using Variable = std::unique_ptr<GDALMDArrayHS, Releaser<GDALMDArrayRelease>>;
using DataType = std::unique_ptr<GDALExtendedDataTypeHS, Releaser<GDALExtendedDataTypeRelease>>;

std::vector<std::string> take_words(char** list) {
  const std::unique_ptr<char*, Releaser<CSLDestroy>> owned(list);
  return {list, list + CSLCount(list)};
}

std::vector<std::string> attribute(const Variable& array, const char* name) {
  const std::unique_ptr<GDALAttributeHS, Releaser<GDALAttributeRelease>> found(
      array ? GDALMDArrayGetAttribute(array.get(), name) : nullptr);
  return found ? take_words(GDALAttributeReadAsStringArray(found.get())) : std::vector<std::string>();
}

struct Axis {
  std::string name;
  std::string type;
  std::uint64_t size = 0;
};

std::vector<Axis> axes_of(const Variable& array) {
  std::size_t number = 0;
  GDALDimensionH* dimensions = GDALMDArrayGetDimensions(array.get(), &number);
  std::vector<Axis> axes;
  for (GDALDimensionH axis : std::span(dimensions, number))
    axes.push_back({GDALDimensionGetName(axis), GDALDimensionGetType(axis), GDALDimensionGetSize(axis)});
  GDALReleaseDimensions(dimensions, number);
  return axes;
}

int find_axis(const std::vector<Axis>& axes, const char* type, const std::vector<std::string>& names) {
  const auto found = std::ranges::find_if(
      axes, [&](const Axis& axis) { return axis.type == type || std::ranges::count(names, fold(axis.name)) > 0; });
  return found == axes.end() ? -1 : static_cast<int>(found - axes.begin());
}

/// The text along an axis, such as its bands' names; none if it has numbers.
std::vector<std::string> labels_along(const Group& group, const Axis& axis) {
  const Variable values(GDALGroupOpenMDArray(group.get(), axis.name.c_str(), nullptr));
  if (!values || GDALMDArrayGetDimensionCount(values.get()) != 1 ||
      GDALMDArrayGetTotalElementsCount(values.get()) != axis.size)
    return {};
  const DataType type(GDALMDArrayGetDataType(values.get()));
  if (GDALExtendedDataTypeGetClass(type.get()) != GEDTC_STRING) return {};
  char** texts = static_cast<char**>(CPLCalloc(axis.size + 1, sizeof(char*)));
  const GUInt64 start = 0;
  const std::size_t size = axis.size;
  GDALMDArrayRead(values.get(), &start, &size, nullptr, nullptr, type.get(), texts, nullptr, 0);
  return take_words(texts);
}

/// One name for each combination of the other axes, the last of them changing fastest.
std::vector<std::string> unrolled_names(const Group& group, const Variable& array,
                                        const std::vector<Axis>& others) {
  std::vector<std::string> names{""};
  for (const Axis& axis : others) {
    std::vector<std::string> labels = labels_along(group, axis);
    if (labels.size() != axis.size && axis.size > 1)
      labels = attribute(array, "long_name");  // As rioxarray has it.
    if (labels.size() != axis.size) labels.assign(axis.size, "");
    for (const std::string& name : std::exchange(names, {})) {
      for (const std::string& label : labels)
        names.push_back(fmt::format("{}{}{}", name, name.empty() || label.empty() ? "" : "_", label));
    }
  }
  return names;
}

std::string crs_of(const Group& group, const Variable& array) {
  std::vector<std::string> holders = attribute(array, "grid_mapping");
  holders.insert(holders.end(), {"spatial_ref", "crs"});
  for (const std::string& holder : holders) {
    const Variable mapping(GDALGroupOpenMDArray(group.get(), holder.c_str(), nullptr));
    for (const char* key : {"crs_wkt", "spatial_ref"}) {
      const std::vector<std::string> wkt = attribute(mapping, key);
      if (!wkt.empty() && wkt.front().ends_with(']')) return crs_wkt(wkt.front());
    }
  }
  const std::vector<std::string> code = attribute(array, "crs");
  return !code.empty() && fold(code.front()).starts_with("epsg:") ? crs_wkt(code.front()) : "";
}

bool is_placed(GDALDatasetH dataset) {
  std::array<double, 6> transform{};
  return dataset != nullptr && GDALGetGeoTransform(dataset, transform.data()) == CE_None;
}

std::shared_ptr<void> open_array(const std::string& path, const std::string& name, int x, int y) {
  const std::shared_ptr<void> store = open(path, GDAL_OF_MULTIDIM_RASTER);
  const Group root(GDALDatasetGetRootGroup(store.get()));
  const Variable array(GDALGroupOpenMDArray(root.get(), name.c_str(), nullptr));
  GDALDatasetH flat = array ? GDALMDArrayAsClassicDataset(array.get(), x, y) : nullptr;
  const std::string cause = take_failure();
  if (flat == nullptr) throw bad_input("{}: its variable {} cannot be read: {}", path, name, cause);
  return {flat, [store](void* dataset) { GDALClose(dataset); }};
}

}  // namespace

std::vector<Raster::Source> array_sources(const std::string& path) {
  start();
  const std::array<const char*, 3> drivers{"Zarr", "netCDF", nullptr};
  const bool may_be = !is_remote(path) || fold(path).ends_with(".zarr");
  const Dataset store(may_be && !path.starts_with("NETCDF:") && !path.starts_with("ZARR:")
                          ? GDALOpenEx(path.c_str(), GDAL_OF_MULTIDIM_RASTER, drivers.data(), nullptr, nullptr)
                          : nullptr);
  const Group root(store ? GDALDatasetGetRootGroup(store.get()) : nullptr);
  std::vector<Raster::Source> sources;
  bool classic = store && GDALGetDatasetDriver(store.get()) == GDALGetDriverByName("netCDF");
  for (const std::string& name : take_words(root ? GDALGroupGetMDArrayNames(root.get(), nullptr) : nullptr)) {
    const Variable array(GDALGroupOpenMDArray(root.get(), name.c_str(), nullptr));
    std::vector<Axis> axes = array ? axes_of(array) : std::vector<Axis>();
    int x = find_axis(axes, "HORIZONTAL_X", {"x", "lon", "longitude", "easting"});
    int y = find_axis(axes, "HORIZONTAL_Y", {"y", "lat", "latitude", "northing"});
    if (x < 0 && y < 0) std::tie(x, y) = std::pair(count(axes) - 1, count(axes) - 2);
    if (std::min(x, y) < 0 || x == y || std::min(axes[x].size, axes[y].size) <= 2) continue;  // Not an image.
    classic &= x == count(axes) - 1 && y == x - 1;
    const bool degrees = fold(axes[x].name).starts_with("lon");
    axes.erase(axes.begin() + std::max(x, y));
    axes.erase(axes.begin() + std::min(x, y));
    double bands = 1;
    for (const Axis& axis : axes) bands *= static_cast<double>(std::max<std::uint64_t>(axis.size, 1));
    if (bands > kMaxBands)
      throw bad_input("{}: its variable {} has {} bands, and the limit is {}", path, name, bands, kMaxBands);

    Raster::Source source{fmt::format("{} ({})", path, name), [=] { return open_array(path, name, x, y); },
                          crs_of(root, array), unrolled_names(root, array, axes)};
    if (source.crs.empty() && degrees) source.crs = crs_wkt(kLongitudeLatitude);
    classic &= std::ranges::count(source.band_names, "") == count(source.band_names);
    // That driver knows an axis only by its attributes, and turns an image without them upside down.
    classic = classic && (is_placed(try_open(fmt::format("NETCDF:\"{}\":{}", path, name), GDAL_OF_RASTER).get()) ||
                          !is_placed(source.open().get()));
    // The name of a variable that holds all the bands says nothing of any.
    const bool holds_bands =
        std::ranges::any_of(axes, [](const Axis& a) { return fold(a.name).starts_with("band") && a.size > 1; });
    if (!holds_bands) std::ranges::replace(source.band_names, std::string(), name);
    sources.push_back(std::move(source));
  }
  take_failure();
  return classic ? std::vector<Raster::Source>() : sources;
}

}  // namespace potters::gdal
