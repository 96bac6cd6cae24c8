#pragma once

#include <string>
#include <utility>
#include <vector>

#include "geo/legend/land_class.hpp"

namespace potters {

/// The classes of one map of a series.
struct YearLegend {
  std::string name;  ///< Of the year,
  std::string path;  ///< and its file.
  Legend classes;
};

/// The classes of all the maps of a series.
///
/// They meet by name, and one that has no name by its code. A class that is named like a superclass of other years
/// stands for all its members. A new class meets none, since "new 1" of one run need not be "new 1" of another.
struct SharedLegend {
  /// A place in one year's legend, and a place in the shared one for which it stands.
  using Links = std::vector<std::pair<int, int>>;

  /// Throws, naming its file, if a year has no class in common with any other.
  explicit SharedLegend(const std::vector<YearLegend>& years);

  Legend classes;            ///< By code. A class keeps its latest code, unless another has that.
  std::vector<Links> links;  ///< Of each year.
};

}  // namespace potters
