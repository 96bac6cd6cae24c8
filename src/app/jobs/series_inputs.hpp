#pragma once

#include <optional>
#include <vector>

#include "method/series/series_stages.hpp"
#include "potters/jobs.hpp"
#include "products/series/series_record.hpp"

namespace potters {

/// Stands for a year that has no image, or no field of truth.
inline constexpr const char* kNoEntry = "none";

/// The name and the number of each year of a job, as a record that has nothing else yet. Throws if its lists do not
/// agree. The numbers are the years in the names, if each has a later one than the last, and else count from 1.
SeriesRecord name_years(const SeriesJob& job);

/// How to read the true classes of a year; nothing if there are none.
std::optional<LabelInput> truth_of_year(const SeriesJob& job, const SeriesRecord& record, int year);

/// The maps and images of a job, on one grid. All is collective.
struct SeriesInputs {
  /// Throws if a map misses the others.
  SeriesInputs(Context& context, const SeriesJob& job, const SeriesRecord& record);

  /// Reads the plain maps to find their classes.
  [[nodiscard]] SharedLegend meet_classes(Context& context);

  std::optional<Area> area;
  std::vector<Year> years;
  std::optional<Partition> tiles;  ///< Those in which any map may have data.
};

/// --forbid-transition as places in the legend.
std::vector<std::pair<int, int>> forbidden_transitions(const Pairs& given, const Legend& legend);

/// Throws if the years have no land in common, and warns of years and images that said nothing.
void check_years(const std::vector<Year>& years, const std::vector<YearFacts>& facts, Log& log);

}  // namespace potters
