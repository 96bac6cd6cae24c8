#include <memory>

#include "app/cli/commands.hpp"
#include "app/jobs/report.hpp"

namespace potters::cli {

Command report_command() {
  const auto folder = std::make_shared<std::string>();
  const auto out = std::make_shared<std::string>();
  Options options;
  options.add("run", "DIR", *folder, "The folder of a run. An assessment written there is included.").required();
  options.add("out", "FILE.html", *out, "The page to write. By default report.html in that folder.");
  return {"report", "Write a run's report again.", "potters report --run map", options, [folder, out] {
            write_report(*folder, *out);
            return "";
          }};
}

}  // namespace potters::cli
