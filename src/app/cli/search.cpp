#include "app/jobs/search.hpp"

#include <memory>

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command search_command() {
  const auto job = std::make_shared<SearchJob>();
  Options options;
  add_area_option(options, "bbox", job->area, "West,south,east,north in degrees, or a file of polygons.")
      .required();
  options.add("dates", "FIRST/LAST", job->dates, "Ranges of days, such as 2024-06-01/2024-08-31.").required();
  options.add("out", "FILE.json", job->out, "Where to save the items.").required();
  options.add("url", "URL", job->query.url, "The STAC API.");
  options.add("collection", "NAME", job->query.collection, "The collection.");
  options.add("max-cloud", "PERCENT", job->query.max_cloud, "The most cloud in a scene.");
  options.add("download", "DIR", job->download,
              "Also save the area's part of each band here, for nodes with no network. A repeat resumes.");
  options.add("bands", "BAND", job->bands, "The bands to download. Default: blue green red nir swir16 swir22.");
  options.add("timeout", "SECONDS", job->query.timeout, "The longest wait for a page.");
  options.add("retries", "N", job->query.retries, "How often to ask for a page again.");
  add_thread_options(options, job->execution);
  return {"search",
          "Find Sentinel-2 scenes in a STAC catalogue.",
          "potters search --bbox=-2.60,56.85,-2.50,56.95 --dates 2024-06-01/2024-08-31 --out items.json",
          options,
          [job] {
            search(*job);
            return "";
          },
          &job->execution};
}

}  // namespace potters::cli
