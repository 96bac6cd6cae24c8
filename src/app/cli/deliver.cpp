#include "app/jobs/deliver.hpp"

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command areas_command() {
  const auto job = std::make_shared<AreasJob>();
  Options options;
  options.add("run", "DIR", job->run, "The folder of a run.").required();
  options.add("regions", "FILE", job->regions,
              "Polygons, which may overlap. By default the whole map is one region.");
  options.add("region-field", "NAME", job->region_field,
              "The attribute that names them. By default the likeliest.");
  options.add("region-layer", "NAME", job->region_layer, "Their layer, if the file has several.");
  options.add("out", "FILE.csv", job->out, "The table to write. By default it is printed.");
  add_labels_option(options, "truth", job->truth, "A random sample of true classes, for estimates with intervals.");
  options.add("earlier-field", "NAME", job->earlier_field,
              "The attribute of --truth with the true class at the prior's date. Without it, gain and loss take "
              "the prior as true.");
  options.flag("transitions", job->transitions,
               "List the hectares from each class of the prior to each of the map.");
  add_label_options(options, job->truth);
  add_design_options(options, job->truth);
  add_recode_option(options, job->matching);
  add_scratch_option(options, job->execution);
  add_thread_options(options, job->execution);
  return {"areas",
          "Give the hectares of each class in each region.",
          "potters areas --run map --regions parishes.gpkg --truth sample.gpkg --out areas.csv",
          options,
          [job] { return tabulate_areas(*job); },
          &job->execution,
          {},
          &job->print};
}

Command sieve_command() {
  const auto job = std::make_shared<SieveJob>();
  Options options;
  options.add("run", "DIR", job->run, "The folder of a run.").required();
  options.add("out", "DIR", job->out, "Another folder, for the results.").required();
  options.add("min-hectares", "HA", job->min_hectares, "The minimum mapping unit.");
  options.add("min-pixels", "N", job->min_pixels, "The same in pixels.");
  add_scratch_option(options, job->execution);
  add_thread_options(options, job->execution);
  return {"sieve",
          "Merge patches below a minimum mapping unit into their most probable neighbour.",
          "potters sieve --run map --min-hectares 0.5 --out sieved",
          options,
          [job] { return sieve(*job); },
          &job->execution};
}

Command polygons_command() {
  const auto job = std::make_shared<PolygonsJob>();
  Options options;
  options.add("run", "DIR", job->run, "The folder of a run, best a sieved one.").required();
  options.add("out", "FILE.gpkg", job->out, "The GeoPackage to write, which must not exist yet.").required();
  add_thread_options(options, job->execution);
  return {"polygons",
          "Trace a map's patches as polygons, with their class, hectares and mean confidence.",
          "potters polygons --run sieved --out map.gpkg",
          options,
          [job] { return trace_polygons(*job); },
          &job->execution};
}

}  // namespace potters::cli
