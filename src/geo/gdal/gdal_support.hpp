#pragma once

// What the files that call GDAL share. Nothing outside this folder includes it.

#include <gdal.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/files/files.hpp"
#include "base/net/http.hpp"

namespace potters::gdal {

template <auto release>
struct Releaser {
  template <typename Handle>
  void operator()(Handle* handle) const {
    release(handle);
  }
};
using Dataset = std::unique_ptr<void, Releaser<GDALClose>>;
using Geometry = std::unique_ptr<void, Releaser<OGR_G_DestroyGeometry>>;
using Crs = std::unique_ptr<void, Releaser<OSRRelease>>;
using Transformation = std::unique_ptr<void, Releaser<OCTDestroyCoordinateTransformation>>;

/// Takes over GDAL's error messages and, on the first call, registers the drivers.
void start();

/// The first failure that GDAL has reported on this thread since the last call; empty if none.
std::string take_failure();

/// Null if the file is no dataset of that kind (GDAL_OF_RASTER or GDAL_OF_VECTOR).
Dataset try_open(const std::string& path, unsigned kind);
/// Throws an error that names the file instead.
Dataset open(const std::string& path, unsigned kind);

/// Runs `attempt`, which gets whether this is a repeat. For a file on a server it tries again, with a growing
/// pause, unless the server refuses it. Throws MissingFile if there is no such file, here or there.
void with_retries(const std::string& path, int retries, const std::function<void(bool)>& attempt);

/// A dataset as the bytes of a file, and of its .aux.xml if the format cannot hold all. Drivers do not check every
/// write and close, so potters writes the files itself.
struct EncodedFile {
  EncodedFile(GDALDatasetH source, const char* driver, std::vector<std::string> options);

  std::string bytes;
  std::string auxiliary;
};

/// A raster in memory, zeroed.
Dataset memory_raster(int width, int height, int bands, GDALDataType type);

/// Null unless the text is WKT.
Geometry parse_geometry(std::string text);

/// From WKT or "EPSG:n", with x first. Null for an empty text.
Crs parse_crs(const std::string& text);
/// Empty for null.
std::string to_wkt(OGRSpatialReferenceH crs);
/// Null where nothing need be done: the two are the same, or one is unknown.
Transformation transformation(const std::string& from, const std::string& to);

/// 360° in the units of a geographic CRS; 0 for any other.
double turn_of(const std::string& crs);

/// From 0xRRGGBB.
inline GDALColorEntry colour_entry(int colour) {
  const auto channel = [&](int shift) { return static_cast<short>((colour >> shift) & 0xff); };
  return {channel(16), channel(8), channel(0), 255};
}

inline std::string text_or_empty(const char* text) { return text == nullptr ? "" : text; }

/// Strings as the null-terminated list that GDAL takes. `words` must outlive it.
std::vector<char*> word_list(std::vector<std::string>& words);

}  // namespace potters::gdal
