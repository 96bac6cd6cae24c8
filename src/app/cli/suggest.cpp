#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"
#include "base/core/error.hpp"

namespace potters::cli {

Command suggest_command() {
  const auto job = std::make_shared<SuggestJob>();
  return {"suggest", "Say where to label a map next, to improve it or to assess it.",
          "potters suggest --run map --count 10 --out round1.gpkg", suggest_options(*job), [job] {
            if (job->out.empty()) throw bad_input("--out: the name is empty");
            return fmt::format(
                "Wrote {} places to {}. Put a class's name or code in the field \"class\", leave it empty where "
                "you cannot "
                "tell, and pass the file to {}.\n",
                suggest(*job).size(), job->out,
                job->by_change || job->random || job->margin ? "`potters assess --truth` or `potters areas --truth`"
                                                             : "--target-labels");
          }};
}

}  // namespace potters::cli
