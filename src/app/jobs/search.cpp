#include "potters/potters.hpp"

#include "base/core/error.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/context.hpp"
#include "base/parallel/progress.hpp"
#include "geo/imagery/catalogue.hpp"
#include "geo/imagery/download.hpp"
#include "geo/imagery/scene.hpp"
#include "geo/vectors/vector_layer.hpp"

#include <cmath>

namespace potters {
namespace {

Box box_in_degrees(const std::string& area) {
  if (const auto box = Box::parse(area))
    return {box->west, box->south, box->east > 180 ? box->east - 360 : box->east, box->north};
  const GeoGrid bounds = VectorLayer::area_of_interest(area).bounds();
  const auto box = bounds.bounds_on({.crs = crs_wkt(kLongitudeLatitude)});
  if (!box || bounds.crs.empty())
    throw bad_input("{}: has no CRS from which to find its longitudes and latitudes", area);
  // In STAC, a box across the antimeridian has its west beyond its east.
  return box->east - box->west >= 360
             ? Box{-180, box->south, 180, box->north}
             : Box{std::remainder(box->west, 360), box->south, std::remainder(box->east, 360), box->north};
}

Json find_items(const SearchJob& job, const Box& box, Log& log) {
  std::vector<DateRange> ranges;
  for (const std::string& text : job.dates) ranges.push_back(DateRange::parse(text, "--dates"));
  Json items = Json::array();
  for (const DateRange& range : ranges) search_catalogue(job.query, box, range, items, log);
  if (items.empty()) {
    throw bad_input("{}: has no {} item for that area and those dates with at most {}% cloud", job.query.url,
                    job.query.collection, job.query.max_cloud);
  }
  log.note(fmt::format("found {} items", items.size()));
  return items;
}

}  // namespace

SearchResult search(const SearchJob& job) {
  Context context(job.execution);
  require_range("--max-cloud", job.query.max_cloud, 0, 100);
  require_range("--timeout", job.query.timeout, 1, 86400);
  require_range("--retries", job.query.retries, 0, 100);
  Staging staging = Staging::for_file(context.comm, job.out);
  const Progress progress(context.log, Progress::beside(job.out), {"search", "download"});
  Box box;
  Json items;
  context.comm.agree([&] { box = box_in_degrees(job.area); });
  context.comm.on_root([&] { items = find_items(job, box, context.log); });
  const SearchResult result{context.comm.total(std::ssize(items))};
  if (!job.download.empty())
    download_windows(context, items, box, job.bands.empty() ? kUsualBands : job.bands, job.download,
                     folder_of(job.out));
  context.comm.on_root([&] {
    write_json(staging / fs::path(job.out).filename(),
               {{"type", "FeatureCollection"},
                {"potters:area", {box.west, box.south, box.east, box.north}},
                {"features", std::move(items)}});
  });
  staging.commit();
  return result;
}

}  // namespace potters
