#include <memory>

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command train_command() {
  const auto job = std::make_shared<TrainJob>();
  return {"train", "Learn classes, and which border which, from a labelled image.",
          "potters train --image 2020.tif --labels survey.gpkg --label-field habitat --model model.h5",
          train_options(*job), [job] {
            share_with_scenes(job->image, job->labels, job->scenes);
            train(*job);
            return "";
          }};
}

}  // namespace potters::cli
