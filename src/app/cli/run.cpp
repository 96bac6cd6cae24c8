#include <memory>

#include "app/cli/commands.hpp"
#include "app/cli/mapping_commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command run_command() {
  const auto job = std::make_shared<RunJob>();
  const auto truth_field = std::make_shared<std::optional<std::string>>();
  Options options;
  add_external_options(options, *job);
  options
      .add("target", "IMG", job->segment.image.paths,
           "The image to map. Several files are its bands, or its tiles.")
      .required();
  options.add("out", "DIR", job->segment.out, "The folder for the results.").required();
  add_image_options(options, job->segment.image, &job->external);
  add_preset_option(options, [job](Preset preset) { job->training.preset = preset; });
  add_segment_options(options, job->segment);
  options.custom(
      "truth-field", "NAME", Option::Arity::one, [truth_field](const std::string& name) { *truth_field = name; },
      "The class attribute of vector truth, if it is not --label-field.");
  options.add("truth-layer", "NAME", job->segment.truth.layer, "Its layer, if the file has several.");
  add_execution_options(options, job->segment.execution);

  return {"run", "Train, segment and, given --truth, assess. The model is kept as model.h5.",
          "potters run --external 2020.tif --labels survey.gpkg --target 2024.tif --out map", options,
          [job, truth_field] {
            LabelInput& truth = job->segment.truth;
            truth.field = truth_field->value_or(job->labels.field);
            truth.legend = job->labels.legend;
            truth.encoding = job->labels.encoding;
            truth.unlabelled = job->labels.unlabelled;
            truth.option_prefix = "truth";
            job->training.seed = job->segment.options.seed;
            job->external.complete_pixels = job->segment.image.complete_pixels;
            share_with_scenes(job->external, job->labels, job->scenes);
            share_with_target_labels(job->labels, job->segment);
            return map_text(run(*job));
          }};
}

}  // namespace potters::cli
