#include <memory>

#include "cli/commands.hpp"
#include "options/job_options.hpp"

namespace potters::cli {

Command assess_command() {
  const auto job = std::make_shared<AssessJob>();
  const auto json = std::make_shared<bool>();
  Options options;
  options.add("map", "FILE", job->map, "A raster of classes, from potters or from any other program.").required();
  add_labels_option(options, "truth", job->truth, "The true classes: a raster, polygons or points.").required();
  add_label_options(options, job->truth);
  add_recode_option(options, job->options);
  options.add("second", "FILE", job->options.second,
              "The second classes. By default second.tif beside classes.tif.");
  options.add("confidence", "FILE", job->options.confidence,
              "The confidence. By default confidence.tif beside classes.tif.");
  options.add("out", "DIR", job->options.out, "Also write the text, JSON, CSV and a right-or-wrong map here.");
  options.flag("json", *json, "Print JSON.");
  add_thread_options(options, job->execution);

  return {"assess", "Compare a map with the truth, and estimate the classes' areas.",
          "potters assess --map map/classes.tif --truth points.gpkg --out map", options, [job, json] {
            const Accuracy accuracy = assess(*job);
            return *json ? accuracy.json : accuracy.text;
          }};
}

}  // namespace potters::cli
