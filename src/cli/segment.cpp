#include <memory>

#include "cli/commands.hpp"
#include "cli/shared_options.hpp"

namespace potters::cli {

Command segment_command() {
  const auto job = std::make_shared<SegmentJob>();
  Options options;
  options.add("model", "FILE.h5", job->model, "A model from `potters train`; required unless --baseline is given.");
  options.add("image", "IMG", job->image.paths, "The image to map. Several files are its bands, or its tiles.")
      .required();
  options.add("out", "DIR", job->out, "The folder for the results.").required();
  add_image_options(options, job->image);
  add_preset_option(options, [job](Preset preset) { job->options.preset = preset; });
  add_segment_options(options, *job);
  add_label_options(options, job->truth);
  options.add("baseline", "K", job->baseline.classes,
              "Find K classes with the paper's baseline model, which needs no labels.");
  options.add("lambda", "L", job->baseline.lambda, "The baseline's interaction between classes.");
  options.add("components", "N", job->baseline.components, "The baseline's principal components. By default all.");
  add_execution_options(options, job->execution);

  return {"segment", "Map an image with a trained model.",
          "potters segment --model model.h5 --image 2024.tif --out map", options, [job] {
            share_with_target_labels(job->truth, *job);
            return map_text(segment(*job));
          }};
}

}  // namespace potters::cli
