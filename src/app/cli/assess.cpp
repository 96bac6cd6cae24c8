#include <memory>

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command assess_command() {
  const auto job = std::make_shared<AssessJob>();
  const auto json = std::make_shared<bool>();
  Options options = assess_options(*job);
  options.flag("json", *json, "Print JSON.");
  return {"assess", "Compare a map with the truth, and estimate the classes' areas.",
          "potters assess --map map/classes.tif --truth points.gpkg --out map", options, [job, json] {
            const Accuracy accuracy = assess(*job);
            return *json ? accuracy.json : accuracy.text;
          }};
}

}  // namespace potters::cli
