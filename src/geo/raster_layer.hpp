#pragma once

#include <string>
#include <vector>

#include "model/land_class.hpp"

namespace potters {

/// One raster file to write.
struct RasterLayer {
  enum class Type { byte, uint16, int32, float32 };

  /// Class codes, in the smallest type that also has room for a nodata value.
  static RasterLayer of_classes(const std::string& file, const std::string& band, const Legend& legend);
  /// Values from 0 to 6.5, such as probabilities, in steps of 0.0001.
  static RasterLayer of_fractions(const std::string& file, const std::vector<std::string>& bands);
  static RasterLayer of_counts(const std::string& file, const std::vector<std::string>& bands);
  /// Whole numbers from 1 to `most`.
  static RasterLayer of_numbers(const std::string& file, const std::string& band, int most);
  static RasterLayer of_floats(const std::string& file, const std::vector<std::string>& bands);

  /// Every name that the layer's files can have, in either layout.
  static std::vector<std::string> file_names(const std::string& file);

  [[nodiscard]] int value_bytes() const { return type == Type::byte ? 1 : type == Type::uint16 ? 2 : 4; }
  [[nodiscard]] int pixel_bytes() const { return value_bytes() * static_cast<int>(bands.size()); }

  std::string file;                ///< Such as "classes.tif".
  std::vector<std::string> bands;  ///< Their names.
  Type type = Type::float32;
  double nodata = 0;
  double scale = 1;  ///< The file holds each value divided by this.
  Legend legend;     ///< Of a layer of classes.
};

}  // namespace potters
