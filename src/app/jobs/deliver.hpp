#pragma once

// The jobs that turn a finished map into what is handed over. Each is collective, and returns what to print.

#include <optional>
#include <string>

#include "potters/options.hpp"

namespace potters {

struct AreasJob {
  std::string run;
  std::string regions;  ///< Empty for the whole map.
  std::string region_field;
  std::string region_layer;
  LabelInput truth;        ///< May have no path.
  AssessOptions matching;  ///< Only its `recode` counts.
  std::string out;         ///< A CSV file; may be empty.
  Execution execution;
  bool transitions = false;   ///< Whether to list those from the prior map instead.
  std::string earlier_field;  ///< The attribute of `truth` that has the class at the prior's date.
  /// If set, it takes the table for standard output line by line, on the root, and the job does not return that.
  std::function<void(const std::string&)> print;
};

/// Hectares by region and class.
std::string tabulate_areas(const AreasJob& job);

struct SieveJob {
  std::string run;
  std::string out;
  std::optional<double> min_hectares;
  int min_pixels = 0;
  Execution execution;
};

/// A run's folder in which no patch is below a minimum mapping unit.
std::string sieve(const SieveJob& job);

struct PolygonsJob {
  std::string run;
  std::string out;
  Execution execution;
};

std::string trace_polygons(const PolygonsJob& job);

}  // namespace potters
