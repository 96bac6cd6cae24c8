#pragma once

#include "products/series/series_record.hpp"

namespace potters {

/// The page of a series, whose rasters lie in `folder`. `of_years` are the folders of the years, and `last` is the
/// last one's record.
std::string series_report(const SeriesRecord& series, const fs::path& folder, const std::vector<fs::path>& of_years,
                          const RunRecord& last);

}  // namespace potters
