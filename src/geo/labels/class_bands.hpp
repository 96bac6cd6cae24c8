#pragma once

#include <string>
#include <vector>

#include "base/parallel/log.hpp"
#include "geo/legend/land_class.hpp"
#include "geo/rasters/image.hpp"

namespace potters {

/// Which band of an image of probabilities is which class.
struct ClassBands {
  /// A band's name decides, or else its file's: as a class's name or code, with or without a word such as "prob".
  /// Names that only count the bands, such as "lyr.1", leave it to the order. `legends` are the ways to read the
  /// user's legend, which is in `legend_path`.
  ClassBands(const Image& image, const std::vector<Legend>& legends, const std::string& legend_path);

  /// With the legend that `input` names, if any. It logs its warnings, and what it has understood.
  static ClassBands logged(const Image& image, const LabelInput& input, Log& log);

  /// The bands of a mosaic whose tiles have not all the same classes; no names for any other files.
  static WantedBands of_tiles(const std::vector<std::string>& paths);

  Legend classes;          ///< By code.
  std::vector<int> bands;  ///< Of each.
  std::vector<std::string> warnings;
  std::string understood;  ///< For the log.
};

}  // namespace potters
