#include <memory>

#include "app/cli/commands.hpp"
#include "app/cli/mapping_commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command segment_command() {
  const auto job = std::make_shared<SegmentJob>();
  return {"segment", "Map an image with a trained model.",
          "potters segment --model model.h5 --image 2024.tif --out map", segment_options(*job), [job] {
            share_with_target_labels(job->truth, *job);
            return map_text(segment(*job));
          }};
}

Command smooth_command() {
  const auto job = std::make_shared<SmoothJob>();
  return {"smooth", "Turn any classifier's probabilities into a map, with the Potts lattice.",
          "potters smooth --input probabilities.tif --labels survey.gpkg --out map", smooth_options(*job),
          [job] { return map_text(smooth(*job)); }};
}

}  // namespace potters::cli
