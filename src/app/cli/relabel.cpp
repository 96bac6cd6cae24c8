#include "app/jobs/relabel.hpp"
#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"

namespace potters::cli {

Command relabel_command() {
  const auto job = std::make_shared<RelabelJob>();
  Options options;
  options.add("run", "DIR", job->run, "The folder of a run.").required();
  options
      .custom(
          "recode", "CLASS=NAME", Option::Arity::repeated,
          [job](const std::string& text) { job->recode.push_back(to_pair("recode", text)); },
          "Give a class this name, or merge it into the class that has this name or code.")
      .keyed()
      .required();
  options.add("legend", "FILE.csv", job->legend, "A table of code,name[,colour][,superclass] for the new names.");
  options.add("out", "DIR", job->out, "The folder for the results. By default the run's own.");
  add_thread_options(options, job->execution);
  return {"relabel",
          "Name and merge the classes of a finished map.",
          "potters relabel --run map --recode 5=Water --recode 6=Water",
          options,
          [job] { return relabel(*job); },
          &job->execution};
}

}  // namespace potters::cli
