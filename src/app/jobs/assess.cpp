#include "app/jobs/summary.hpp"
#include "base/files/staging.hpp"
#include "products/assessment/assessment.hpp"

namespace potters {

Accuracy assess(const AssessJob& job) {
  Context context(job.execution);
  if (job.options.out.empty()) return to_accuracy(assess_map(context, job.map, job.truth, job.options, {}));
  Staging staging(context.comm, job.options.out, "assess");
  const Json assessment = assess_map(context, job.map, job.truth, job.options, staging.folder());
  staging.commit(assessment_file_names(), "assessment.json");
  return to_accuracy(assessment);
}

}  // namespace potters
