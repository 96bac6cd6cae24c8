#include "app/jobs/composite.hpp"

#include <memory>

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command composite_command() {
  const auto job = std::make_shared<CompositeJob>();
  Options options;
  options.add("items", "FILE.json", job->items, "Items from `potters search`.");
  options.add("scenes", "DIR", job->scenes,
              "Folders or archives of band files, such as SAFE or Landsat products, or folders of those.");
  options.add("out", "FILE.tif", job->out, "The composite. FILE_count.tif gets the number of clear observations.")
      .required();
  options.add("bands", "BAND", job->bands,
              "Such as B04 or red. By default those of blue green red nir swir16 swir22 that the scenes have.");
  options.custom(
      "season", "NAME=FIRST/LAST", Option::Arity::repeated,
      [job](const std::string& text) { job->seasons.push_back(to_pair("season", text)); },
      "A range of days with a median of its own. By default all scenes make one.");
  options.flag("ndvi", job->ndvi, "Add NDVI as well as NDWI.");
  options.add("max-cloud", "PERCENT", job->max_cloud, "The most cloud in a scene.");
  options.add("scale", "S", job->scale,
              "Reflectance is scale x value + offset. By default the product's, or else the file's.");
  options.add("offset", "O", job->offset, "Likewise.");
  options.add("nodata", "VALUE", job->nodata, "A value that is not data, besides what the files declare.");
  add_area_option(options, "aoi", job->aoi,
                  "The area of interest: a box in degrees, or a file of polygons. By default the search's.");
  options.add("grid", "RASTER", job->grid, "Work on this raster's grid, not on the scenes' commonest.");
  options.add("crs", "CRS", job->crs, "Work in this CRS, such as EPSG:27700.");
  options.add("resolution", "SIZE", job->resolution, "Work with pixels of this size, in the CRS's units.");
  options.add("retries", "N", job->retries,
              "How often to ask a failing server again, at pauses that double up to a minute.");
  add_execution_options(options, job->execution);
  return {"composite",
          "Make a cloud-free median of scenes for each season, and stack them as one image.",
          "potters composite --items items.json --season summer=2024-06-01/2024-08-31 --out 2024.tif",
          options,
          [job] {
            composite(*job);
            return "";
          },
          &job->execution};
}

}  // namespace potters::cli
