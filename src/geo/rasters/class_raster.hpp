#pragma once

#include <string>
#include <vector>

#include "geo/rasters/raster.hpp"

namespace potters {

struct ClassBandChoice {
  std::string layer;   ///< A band's name or number; may be empty.
  std::string option;  ///< By which the user can give that; may be empty too.
  const char* rule = "a map is one band of class codes";
  ScratchSpace scratch;
};

/// The band of a file that holds its classes: the only one, the one chosen, the only one that is named as such, or
/// the first if the others plainly hold percentages. Throws, with the choices, if there is no telling. Adds to
/// `warnings` what it had to infer.
Raster open_class_raster(const std::string& path, const ClassBandChoice& choice,
                         std::vector<std::string>& warnings);

}  // namespace potters
