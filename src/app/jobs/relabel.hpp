#pragma once

#include <string>
#include <utility>
#include <vector>

#include "potters/options.hpp"

namespace potters {

struct RelabelJob {
  std::string run;
  /// A class by name or code, and what it becomes: another class, or a new name.
  std::vector<std::pair<std::string, std::string>> recode;
  std::string legend;  ///< Gives such names their codes and colours.
  std::string out;     ///< By default the run's own folder.
  Execution execution;
};

/// Names and merges the classes of a finished map, in its rasters, summary and report. Returns the classes' table.
/// Collective.
std::string relabel(const RelabelJob& job);

}  // namespace potters
