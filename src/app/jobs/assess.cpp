#include "app/jobs/assess.hpp"
#include "app/jobs/summary.hpp"
#include "app/options/job_options.hpp"
#include "base/core/error.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "products/assessment/assessment.hpp"

namespace potters {

namespace {

/// Writes into `folder`, unless that is empty.
Accuracy assess_into(Context& context, AssessJob job, const fs::path& folder) {
  const Json assessment = assess_map(context, job.map, job.truth, job.options, folder);
  if (folder.empty()) return to_accuracy(assessment);
  Options options = options_of(job);
  for (const char* name : {"map", "second", "confidence", "out", "scratch", "threads", "quiet"})
    options.remove(name);
  context.comm.on_root([&] {
    Json texts = options.texts();
    drop_secrets(texts);
    write_json(folder / kTruthFile, texts);
  });
  return to_accuracy(assessment);
}

}  // namespace

Accuracy assess_staged(Context& context, AssessJob job, const Staging& staging) {
  job.map = staging / "classes.tif";
  try {
    return assess_into(context, job, staging.folder());
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    context.comm.on_root([&] {
      for (const std::string& name : assessment_file_names()) fs::remove_all(staging / name);
    });
    throw;
  }
}

std::optional<AssessJob> recall_assessment(const Communicator& comm, const fs::path& folder) {
  std::optional<AssessJob> job;
  bool is_whole = false;
  comm.agree([&] {
    if (!fs::exists(folder / kTruthFile) || !fs::exists(folder / "assessment.json")) return;
    try {
      options_of(job.emplace()).set(read_json(folder / kTruthFile));
    } catch (const std::exception& error) {
      throw bad_input("{}: does not say where the truth is: {}", (folder / kTruthFile).string(), error.what());
    }
    const auto is_there = [](const std::string& path) {
      std::error_code absent;
      return fs::exists(path, absent);
    };
    is_whole = std::ranges::all_of(job->truth.paths(), is_there) &&
               (job->truth.legend.empty() || is_there(job->truth.legend));
  });
  return comm.total(is_whole ? 0 : 1) == 0 ? job : std::nullopt;
}

Accuracy assess(const AssessJob& job) {
  Context context(job.execution);
  const fs::path out = job.options.out;
  std::optional<Staging> staging;
  if (!out.empty()) staging.emplace(context.comm, out, "assess");
  const Progress progress(context.log, Progress::in_folder(out),
                          {"start", "inputs", "comparison", "maps", "assembly"});
  find_scratch(context, out);
  Accuracy accuracy = assess_into(context, job, staging ? staging->folder() : out);
  if (staging) staging->commit(assessment_file_names(), "assessment.json");
  return accuracy;
}

}  // namespace potters
