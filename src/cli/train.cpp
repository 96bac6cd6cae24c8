#include <memory>

#include "cli/commands.hpp"
#include "options/job_options.hpp"

namespace potters::cli {

Command train_command() {
  const auto job = std::make_shared<TrainJob>();
  Options options;
  options.add("image", "IMG", job->image.paths, "The labelled image. Several files are its bands, or its tiles.");
  add_labels_option(options, "labels", job->labels, "Its labels: a raster, polygons or points.");
  add_scene_option(options, job->scenes);
  options.add("model", "FILE.h5", job->model, "The model to write.").required();
  add_label_options(options, job->labels);
  add_image_options(options, job->image);
  add_preset_option(options, [job](Preset preset) { job->options.preset = preset; });
  add_training_options(options, job->options);
  options.add("seed", "S", job->options.seed, "The seed of every random choice. Default: 0.");
  add_execution_options(options, job->execution);

  return {"train", "Learn classes, and which border which, from a labelled image.",
          "potters train --image 2020.tif --labels survey.gpkg --label-field habitat --model model.h5", options,
          [job] {
            share_with_scenes(job->image, job->labels, job->scenes);
            train(*job);
            return "";
          }};
}

}  // namespace potters::cli
