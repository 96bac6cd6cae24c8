// The options of the jobs that make images.

#include "app/options/job_options.hpp"

#include "app/options/option_groups.hpp"
#include "base/core/error.hpp"
#include "base/core/text.hpp"

namespace potters {

namespace {

void add_size_option(Options& options, const std::string& name, int& width, int& height, const std::string& help) {
  const auto take = [name, &width, &height](const std::string& text) {
    const std::vector<std::string> sides = split(text, 'x');
    if (sides.size() != 2) throw bad_input("--{}: \"{}\" is not a size such as 200x100", name, text);
    width = to_integer(name, sides[0]);
    height = to_integer(name, sides[1]);
  };
  const auto get = [&width, &height] { return width > 0 ? Json(fmt::format("{}x{}", width, height)) : Json(); };
  options.custom(name, "WxH", Option::Arity::one, take, help).reads(get).default_text = width > 0 ? get() : "";
}

}  // namespace

Options options_of(SimulateJob& job) {
  SimulateOptions& scene = job.options;
  Options options;
  options.add("out", "DIR", job.out, "The folder for external.tif, target.tif and their labels.")
      .output()
      .required();
  add_size_option(options, "size", scene.width, scene.height, "The target's size.");
  add_size_option(options, "external-size", scene.external_width, scene.external_height,
                  "The external image's size, if it differs.");
  options.add("bands", "D", scene.bands, "The number of bands.");
  options.add("classes", "K", scene.classes, "The classes of both images.");
  options.add("new-classes", "N", scene.new_classes, "Further classes of the target alone.");
  options.add("separation", "SIGMAS", scene.separation,
              "The distance from each class's mean to its nearest neighbour's.");
  options.add("shift", "SIGMAS", scene.shift, "How far the known classes' means move in the target.");
  options.flag("irregular", scene.irregular,
               "Make the classes skewed, textured and of two modes, as no Gaussian is.");
  options.add("seed", "S", scene.seed, "The seed of every random choice. Default: 0.");
  add_thread_options(options, job.execution);

  return options;
}

Options options_of(SearchJob& job) {
  Options options;
  add_area_option(options, "bbox", job.area, "West,south,east,north in degrees, or a file of polygons.").required();
  options.add("dates", "FIRST/LAST", job.dates, "Ranges of days, such as 2024-06-01/2024-08-31.").required();
  options.add("out", "FILE.json", job.out, "Where to save the items.").output().required();
  options.add("url", "URL", job.query.url, "The STAC API.");
  options.add("collection", "NAME", job.query.collection, "The collection.");
  options.add("max-cloud", "PERCENT", job.query.max_cloud, "The most cloud in a scene.");
  options
      .add("download", "DIR", job.download,
           "Also save the area's part of each band here, for nodes with no network. A repeat resumes.")
      .output();
  options.add("bands", "BAND", job.bands, "The bands to download. Default: blue green red nir swir16 swir22.");
  options.add("timeout", "SECONDS", job.query.timeout, "The longest wait for a page.");
  options.add("retries", "N", job.query.retries, "How often to ask for a page again.");
  add_thread_options(options, job.execution);
  return options;
}

Options options_of(CompositeJob& job) {
  Options options;
  options.add("items", "FILE.json", job.items, "Items from `potters search`.");
  options.add("scenes", "DIR", job.scenes,
              "Folders or archives of band files, such as SAFE or Landsat products, or folders of those.");
  options.add("out", "FILE.tif", job.out, "The composite. FILE_count.tif gets the number of clear observations.")
      .output()
      .required();
  options.add("bands", "BAND", job.bands,
              "Such as B04 or red. By default those of blue green red nir swir16 swir22 that the scenes have.");
  options.add("season", "NAME=FIRST/LAST", job.seasons,
              "A range of days with a median of its own. By default all scenes make one.");
  options.flag("ndvi", job.ndvi, "Add NDVI as well as NDWI.");
  options.add("max-cloud", "PERCENT", job.max_cloud, "The most cloud in a scene.");
  options.add("scale", "S", job.scale,
              "Reflectance is scale x value + offset. By default the product's, or else the file's.");
  options.add("offset", "O", job.offset, "Likewise.");
  options.add("nodata", "VALUE", job.nodata, "A value that is not data, besides what the files declare.");
  add_area_option(options, "aoi", job.aoi,
                  "The area of interest: a box in degrees, or a file of polygons. By default the search's.");
  options.add("grid", "RASTER", job.grid, "Work on this raster's grid, not on the scenes' commonest.");
  options.add("crs", "CRS", job.crs, "Work in this CRS, such as EPSG:27700.");
  options.add("resolution", "SIZE", job.resolution, "Work with pixels of this size, in the CRS's units.");
  options.add("retries", "N", job.retries,
              "How often to ask a failing server again, at pauses that double up to a minute.");
  add_execution_options(options, job.execution);
  return options;
}

}  // namespace potters
