#pragma once

#include <string>

#include "base/files/json_file.hpp"
#include "base/parallel/log.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/imagery/dates.hpp"

namespace potters {

struct CatalogueQuery {
  std::string url = "https://earth-search.aws.element84.com/v1";
  std::string collection = "sentinel-2-c1-l2a";
  double max_cloud = 50;
  double timeout = 60;
  int retries = 12;
};

/// Appends to `items` those of a STAC API's that meet the query and are not there yet, page by page. Their links
/// are made absolute. Not collective.
void search_catalogue(const CatalogueQuery& query, const Box& box, const DateRange& dates, Json& items, Log& log);

}  // namespace potters
