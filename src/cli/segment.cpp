#include <memory>

#include "cli/commands.hpp"
#include "cli/mapping_commands.hpp"
#include "options/job_options.hpp"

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
