#include "app/jobs/plan.hpp"

#include <memory>

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command plan_command() {
  const auto job = std::make_shared<PlanJob>();
  SegmentJob& segment = job->segment;
  Options options = segment_options(segment);
  options["model"].required().help = "A model from `potters train`.";
  options["out"].is_required = false;
  options["out"].help = "The folder for the job's results.";
  options["threads"].help = "The threads of the trial here. The job has --threads-per-rank.";
  for (const char* name : {"baseline", "lambda", "components", "tile-size"}) options.remove(name);
  options.custom(
      "nodes", "N", Option::Arity::many,
      [job](const std::string& text) { job->nodes.push_back(to_integer("nodes", text)); },
      "Sizes to report on, besides the recommended one. The script is for the first.");
  options.add("outline", "FILE", job->outline,
              "Size a run on all the land within these polygons, of which --image is a sample.");
  options.add("study", "FOLDER", job->study,
              "Take the costs from a study by scaling.py, and not from this machine.");
  options.add("ranks-per-node", "N", job->node.ranks,
              "The ranks on each node: one for each NUMA domain is a good choice.");
  options.add("threads-per-rank", "N", job->node.threads, "The threads of each rank.");
  options.add("memory-per-node", "GB", job->node.memory_gigabytes, "The memory that a job may have on each node.");
  options.add("disk-speed", "GB/S", job->node.disk_gigabytes, "The speed of a node's scratch disk.");
  options.add("network-speed", "GB/S", job->node.network_gigabytes, "The speed of a node's link.");
  options.add("file-system-speed", "GB/S", job->node.file_system_gigabytes,
              "What the shared file system gives the whole job.");
  options.add("hours", "H", job->hours, "The time within which the recommended size finishes.");
  options.add("tile-size", "N", job->tile_size,
              "The edge of a tile. By default the largest that balances within 5%.");
  options.add("script", "FILE", job->script, "Write a job script for sbatch.");
  options.add("site", "FILE", job->site, "The site's settings for that job, as in slurm/site.sh.");
  options.add("parts", "SHARE", job->parts,
              "With --json, list the grids of windows that hold these shares of the land, for a weak study.");
  options.flag("json", job->json, "Print JSON.");
  return {"plan",
          "Size a run for a cluster, and write its job script, which carries `segment`'s options.",
          "potters plan --model model.h5 --image country.vrt --out map --script map.sbatch",
          options,
          [job] { return plan(*job); },
          nullptr,
          "segment"};
}

}  // namespace potters::cli
