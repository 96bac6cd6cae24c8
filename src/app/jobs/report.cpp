#include "app/jobs/report.hpp"

#include "app/jobs/inputs.hpp"
#include "base/files/staging.hpp"
#include "products/report/report.hpp"

namespace potters {

void write_report(const std::string& run, const std::string& out) {
  const Communicator comm = Communicator::world();
  refuse_other_formats(out, "a web page, which a browser can print", {".html", ".htm"});
  const fs::path path = out.empty() ? fs::path(run) / "report.html" : fs::path(out);
  std::string page;
  comm.on_root([&] { page = run_report(run); });
  Staging staging = Staging::for_file(comm, path);
  comm.on_root([&] { write_file(staging / path.filename(), page); });
  staging.commit();
}

}  // namespace potters
