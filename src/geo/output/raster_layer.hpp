#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "geo/legend/land_class.hpp"

namespace potters {

/// One raster file to write.
struct RasterLayer {
  enum class Type { byte, uint16, int32, float32 };

  /// Class codes, in the smallest type that also has room for a nodata value.
  static RasterLayer of_classes(const std::string& file, const std::string& band, const Legend& legend);
  /// Values from 0 to `most`, which is at most 6.5, in steps of 0.0001.
  static RasterLayer of_fractions(const std::string& file, const std::vector<std::string>& bands, double most = 1);
  /// `most` is 0 if it is not known.
  static RasterLayer of_counts(const std::string& file, const std::vector<std::string>& bands, int most);
  /// Whole numbers from 1 to `most`.
  static RasterLayer of_numbers(const std::string& file, const std::string& band, int most);
  /// An image, of which those bands, counted from 0, are shown as red, green and blue.
  static RasterLayer of_floats(const std::string& file, const std::vector<std::string>& bands,
                               const std::array<int, 3>& shown);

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

  // How a GIS is to show a layer with no legend: by the first of these that it has.
  std::function<Legend()> categories;  ///< Made only by the rank that writes the style, as they may be many.
  std::vector<int> shown_bands;
  double most = 0;  ///< The end of a ramp over the first band; 0 for the band's own.
};

}  // namespace potters
