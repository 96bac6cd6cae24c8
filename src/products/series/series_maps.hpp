#pragma once

#include "method/series/beliefs.hpp"
#include "products/maps/map_writer.hpp"
#include "products/series/series_record.hpp"

namespace potters {

/// The planes of one year's map, from its beliefs by all the years, and those of the year before or null. See
/// MapSource::add_steps.
///
/// The chain takes the years' errors to be independent, and they are far from it, so it is all but sure everywhere.
/// Its probability of the class is therefore held to the mean confidence of the maps that bear on it.
MapPlanes add_year_planes(Pipeline& pipeline, const BeliefStore& beliefs, const BeliefStore* before,
                          Plane<float> allowed);

inline constexpr const char* kLastChangeFile = "last_change.tif";
inline constexpr const char* kChangesFile = "changes.tif";

/// The values of the first of those: 0, and the number of each year but the first.
Legend legend_of_years(const SeriesRecord& series);

/// Writes both from the first year's beliefs. Collective.
void write_history(Context& context, const GeoGrid& grid, const Partition& tiles, const BeliefStore& first,
                   const SeriesRecord& series, const fs::path& folder);

}  // namespace potters
