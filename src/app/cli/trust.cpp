#include "app/jobs/trust.hpp"

#include <memory>

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command trust_command() {
  const auto job = std::make_shared<SegmentJob>();
  Options options;
  options.add("model", "FILE.h5", job->model, "A model from `potters train`.").required();
  add_target_options(options, *job);
  options["out"].help = "The folder for the three maps, the report and trust.toml.";
  add_model_options(options, job->options);
  add_labels_option(options, "truth", job->truth, "Labels of the target, to assess each map against.");
  add_label_options(options, job->truth);
  add_design_options(options, job->truth);
  add_recode_option(options, job->assessment);
  add_execution_options(options, job->execution);
  return {"trust", "Map an image with trusts of 0.01, 1 and 100, and suggest one for each class.",
          "potters trust --model model.h5 --image 2024.tif --out study", options,
          [job] { return study_trust(*job); }};
}

}  // namespace potters::cli
