#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "potters/options.hpp"

namespace potters {

struct CompositeJob {
  std::vector<std::string> items;
  std::vector<std::string> scenes;
  std::vector<std::string> bands;
  std::vector<std::pair<std::string, std::string>> seasons;  ///< Names and ranges of dates.
  std::optional<double> scale;
  std::optional<double> offset;
  std::optional<double> nodata;
  double max_cloud = 50;
  bool ndvi = false;
  int retries = 15;
  std::string grid;
  std::string crs;
  double resolution = 0;
  std::string aoi;
  std::string out;
  Execution execution;
};

/// Writes the composite and, beside it, the count of clear observations. Collective.
void composite(const CompositeJob& job);

}  // namespace potters
