#include "app/jobs/calibrate.hpp"

#include <memory>

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command calibrate_command() {
  const auto job = std::make_shared<CalibrateJob>();
  Options options;
  options.add("run", "DIR", job->run, "The folder of a run that wrote --probabilities.").required();
  add_labels_option(options, "points", job->points, "Labels at random places in the target: points, or a raster.")
      .required();
  options.add("coverage", "SHARE", job->coverage,
              "The share of the pixels whose set should hold their true class.");
  options.add("out", "DIR", job->out, "The folder for the results. By default `calibrated` in the run's.");
  add_label_options(options, job->points);
  add_design_options(options, job->points);
  add_recode_option(options, job->matching);
  add_scratch_option(options, job->execution);
  add_thread_options(options, job->execution);
  return {"calibrate",
          "Refit a map's probabilities to a few labelled points, and give each pixel a conformal set of classes.",
          "potters calibrate --run map --points visits.gpkg --coverage 0.9",
          options,
          [job] { return calibrate(*job); },
          &job->execution};
}

}  // namespace potters::cli
