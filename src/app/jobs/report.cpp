#include "potters/potters.hpp"

#include "app/jobs/inputs.hpp"
#include "base/files/staging.hpp"
#include "products/report/report.hpp"

namespace potters {

ReportResult report(const ReportJob& job) {
  const Communicator comm = Communicator::world();
  refuse_other_formats(job.out, "a web page, which a browser can print", {".html", ".htm"});
  const fs::path path = job.out.empty() ? fs::path(job.run) / "report.html" : fs::path(job.out);
  std::string page;
  comm.on_root([&] { page = run_report(RunRecord::read(job.run), job.run, job.title, job.author); });
  Staging staging = Staging::for_file(comm, path);
  comm.on_root([&] { write_file(staging / path.filename(), page); });
  staging.commit();
  return {path};
}

}  // namespace potters
