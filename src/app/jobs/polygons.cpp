#include <optional>

#include "app/jobs/inputs.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "potters/potters.hpp"
#include "products/delivery/outlines.hpp"

namespace potters {

PolygonsResult polygons(const PolygonsJob& job) {
  Context context(job.execution);
  require_new_geopackage(context.comm, job.out);
  const RunFolder run(context.comm, job.run);
  Staging staging = Staging::for_file(context.comm, job.out);
  const Progress progress(context.log, Progress::beside(job.out), {"polygons"});
  std::int64_t traced = 0;
  std::optional<PolygonFile> file;
  context.comm.on_root([&] { file.emplace(staging / fs::path(job.out).filename(), run.grid(), run.legend()); });
  trace_patches(context.comm, run, [&](const TracedPatch& patch) {
    file->add(patch);
    ++traced;
  });
  context.comm.on_root([&] { file->close(job.out); });
  staging.commit();
  return {context.comm.total(traced)};
}

}  // namespace potters
