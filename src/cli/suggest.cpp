#include "jobs/suggest.hpp"
#include "cli/commands.hpp"
#include "options/job_options.hpp"

namespace potters::cli {

Command suggest_command() {
  const auto job = std::make_shared<SuggestJob>();
  Options options;
  options.add("run", "DIR", job->run, "The folder of a run.").required();
  options.add("out", "FILE", job->out, "The places to label: a .gpkg, .csv or .kml that does not exist yet.")
      .required();
  options.add("count", "N", job->count, "How many. Default: 20, or with --random as many as --margin takes.");
  options.flag("random", job->random, "Draw a sample for `potters assess` instead, at random within each class.");
  options.add("margin", "SHARE", job->margin,
              "Size that sample for this 95% margin of the accuracy. Implies --random. Default: 0.05.");
  options.add("seed", "S", job->seed, "The seed of every random choice. Default: 0.");
  add_thread_options(options, job->execution);
  return {"suggest", "Say where to label a map next, to improve it or to assess it.",
          "potters suggest --run map --count 10 --out round1.gpkg", options, [job] { return suggest(*job); }};
}

}  // namespace potters::cli
