#pragma once

#include <string>

#include "app/planning/sizing.hpp"
#include "potters/potters.hpp"

namespace potters {

struct PlanJob {
  SegmentJob segment;  ///< The run to size.
  NodeShape node;
  std::vector<int> nodes;  ///< Besides the recommended number.
  std::string outline;     ///< If there is one, the image is only a sample.
  std::string study;
  std::vector<double> parts;
  int tile_size = 0;
  double hours = 1;
  std::string script;
  std::string site;
  bool json = false;
};

/// Sizes a run, and writes its job script if asked. Returns the findings. Collective.
std::string plan(const PlanJob& job);

}  // namespace potters
