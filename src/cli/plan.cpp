#include "jobs/plan.hpp"

#include <memory>

#include "cli/commands.hpp"
#include "cli/shared_options.hpp"

namespace potters::cli {

Command plan_command() {
  const auto job = std::make_shared<PlanJob>();
  SegmentJob& segment = job->segment;
  Options options;
  options.add("model", "FILE.h5", segment.model, "A model from `potters train`.").required();
  options.add("image", "IMG", segment.image.paths, "The image to map. Several files are its bands, or its tiles.")
      .required();
  options.add("nodes", "N", job->nodes,
              "A size to report on, and to write the script for, besides the recommended one.");
  options.add("ranks-per-node", "N", job->node.ranks,
              "The ranks on each node: one for each NUMA domain is a good choice.");
  options.add("threads-per-rank", "N", job->node.threads, "The threads of each rank.");
  options.add("memory-per-node", "GB", job->node.memory_gigabytes, "The memory that a job may have on each node.");
  options.add("hours", "H", job->hours, "The time within which the recommended size finishes.");
  options.add("tile-size", "N", job->tile_size,
              "The edge of a tile. By default the largest that balances within 5%.");
  options.add("script", "FILE", job->script, "Write a job script for sbatch.");
  options.add("out", "DIR", segment.out, "The folder for that job's results.");
  options.add("site", "FILE", job->site, "The site's settings for that job, as in slurm/site.sh.");
  options.flag("json", job->json, "Print JSON.");
  add_image_options(options, segment.image);
  options.add("new-classes", "N", segment.options.new_classes, "The most classes to find that the labels lack.");
  options.flag("probabilities", segment.options.probabilities, "Also write every class's probability.");
  add_thread_options(options, segment.execution);
  return {"plan", "Size a run for a cluster, and write its job script.",
          "potters plan --model model.h5 --image country.vrt --out map --script map.sbatch", options,
          [job] { return plan(*job); }};
}

}  // namespace potters::cli
