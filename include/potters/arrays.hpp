#pragma once

// Rasters in memory, as the sources and the sinks of jobs.

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "potters/export.hpp"

namespace potters {

enum class ValueType { uint8, uint16, int16, uint32, int32, uint64, int64, float32, float64 };

/// What one code of a raster of classes stands for.
struct ArrayClass {
  int code = 0;
  std::string name;
  int colour = -1;  ///< 0xRRGGBB, or -1 for none.
  bool is_new = false;
  bool made_up = false;  ///< Whether potters chose the code, which then means nothing in any other file.
  std::string superclass;
};

struct ArrayBand {
  std::string name;
  double scale = 1;  ///< A value stands for itself times this, plus the offset.
  double offset = 0;
};

/// A view of bands × rows × columns values, with all that a raster file would say of them.
struct Array {
  const void* values = nullptr;
  std::shared_ptr<const void> owner;  ///< Keeps the values alive; may be null if the caller does.
  ValueType type = ValueType::float32;
  std::vector<ArrayBand> bands;
  int rows = 0;
  int columns = 0;
  /// The bytes from one band, row and column to the next. All zero for packed values in that order.
  std::array<std::int64_t, 3> strides{};
  std::optional<double> nodata;                       ///< A value that is not a number is never data.
  std::array<double, 6> transform{0, 1, 0, 0, 0, 1};  ///< GDAL's geotransform; this one means none.
  std::string crs;                                    ///< WKT or "EPSG:n"; empty if unknown.
  std::vector<ArrayClass> classes;
};

/// While it lives, every job takes `path` for this array wherever it would take a raster file. Nothing is copied.
/// Under MPI each rank makes one, with the same values. Throws if the path is taken or the array is malformed.
class POTTERS_API ArraySource {
 public:
  ArraySource(std::string path, Array array);
  ~ArraySource();
  ArraySource(const ArraySource&) = delete;
  ArraySource& operator=(const ArraySource&) = delete;

 private:
  std::string path_;
};

/// A whole map in memory, on every rank.
struct MapArrays {
  /// By file name, such as "classes.tif", with the values that the file would hold. As sources under the paths
  /// FOLDER/NAME, they can be assessed and given to `suggest`.
  std::map<std::string, Array> rasters;
  std::string summary;                          ///< The text of summary.json.
  std::map<std::string, std::string> previews;  ///< The report's PNG files, by name.
};

}  // namespace potters
