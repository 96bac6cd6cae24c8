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

}  // namespace potters::cli
