#pragma once

#include <string>
#include <vector>

#include "potters/results.hpp"
#include "products/maps/run_record.hpp"

namespace potters {

/// The hectares of one region, at both levels of the legend.
struct RegionAreas {
  std::string name;
  std::vector<AreaRow> classes;
  std::vector<AreaRow> superclasses;
};

/// Those of a whole map, with the estimates of an assessment, which may be null.
RegionAreas areas_of_record(const RunRecord& record, const Json& assessment);

/// One table of them all, with each superclass above its classes. `legend` has the colours.
std::string hectare_table(const std::vector<RegionAreas>& regions, const Legend& legend);

/// With commas between the thousands.
std::string grouped_number(double value, int decimals = 0);

}  // namespace potters
