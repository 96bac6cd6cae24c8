#include "app/jobs/summary.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "products/assessment/assessment.hpp"

namespace potters {

Accuracy assess(const AssessJob& job) {
  Context context(job.execution);
  const fs::path out = job.options.out;
  std::optional<Staging> staging;
  if (!out.empty()) staging.emplace(context.comm, out, "assess");
  const Progress progress(context.log, Progress::in_folder(out),
                          {"start", "inputs", "comparison", "maps", "assembly"});
  find_scratch(context, out);
  const Json assessment = assess_map(context, job.map, job.truth, job.options, staging ? staging->folder() : out);
  if (staging) staging->commit(assessment_file_names(), "assessment.json");
  return to_accuracy(assessment);
}

}  // namespace potters
