#include <algorithm>
#include <atomic>
#include <cmath>

#include "app/jobs/assess.hpp"
#include "app/jobs/inputs.hpp"
#include "app/jobs/run_files.hpp"
#include "app/options/recipe.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/progress.hpp"
#include "products/delivery/sieve.hpp"
#include "products/report/report.hpp"

namespace potters {

namespace {

int least_pixels(const SieveJob& job, const GeoGrid& grid) {
  if (job.min_hectares.has_value() == (job.min_pixels != 0))
    throw bad_input("give either --min-hectares or --min-pixels");
  if (!job.min_hectares) {
    require_range("--min-pixels", job.min_pixels, 1, kLargestUnit);
    return job.min_pixels;
  }
  const double each = grid.pixel_area() / 1e4;
  if (each == 0) throw bad_input("{}: its map has no CRS, so give --min-pixels", job.run);
  require_range("--min-hectares", *job.min_hectares, 0, kLargestUnit * each);
  return std::max(1, static_cast<int>(std::ceil(*job.min_hectares / each - 1e-6)));
}

/// Assesses the sieved map against the truth of the run's own assessment. Failing that, the record keeps its
/// figure.
std::optional<Accuracy> assess_again(Context& context, const fs::path& run, const Staging& staging,
                                     SieveRecord& record) {
  if (const std::optional<AssessJob> earlier = recall_assessment(context.comm, run)) {
    try {
      return assess_staged(context, *earlier, staging);
    } catch (const Error& error) {
      if (error.status() != Status::bad_input) throw;
      context.log.warn(fmt::format("the sieved map is not assessed: {}", error.what()));
    }
  }
  context.comm.agree([&] {
    const Json assessment = read_assessment(run);
    const Json accuracy = assessment.is_object()
                              ? assessment.value("/stratified/overall_accuracy/value"_json_pointer, Json())
                              : Json();
    if (accuracy.is_number() && assessment.value("fitted_pixels", 0) == 0) record.earlier_accuracy = accuracy;
  });
  return std::nullopt;
}

}  // namespace

SieveResult sieve(const SieveJob& job) {
  Context context(job.execution);
  const RunFolder run(context.comm, job.run);
  const int least = least_pixels(job, run.grid());
  std::optional<RunProbabilities> probabilities;
  RunRecord record;
  context.comm.agree([&] {
    std::error_code absent;
    if (fs::equivalent(job.run, job.out, absent))
      throw bad_input("{}: is the run itself, whose small patches would be lost; give another --out", job.out);
    record = RunRecord::read(job.run, run.legend());
    probabilities.emplace(run);
  });

  Staging staging(context.comm, job.out, "segment");
  const Progress progress(context.log, Progress::in_folder(job.out),
                          {"start", "patches", "maps", "assembly", "counting"});
  for (const auto& [stage, nanoseconds] :
       {std::pair("patches", 100), {"maps", 60}, {"counting", record.has_prior() ? 10 : 0}})
    Progress::expect(stage, run.tiles().pixels(), nanoseconds);
  find_scratch(context, job.out);
  Progress::enter("patches");
  const SievedClasses sieved(run, *probabilities, least);
  const std::unique_ptr<LaidImage> classes = LaidImage::on({context, run.tiles(), 0}, sieved, "patches");
  std::atomic<std::int64_t> changed = 0;
  const auto sieve_tile = [&](const Window& window, int /*tile*/) {
    Patch ranks = sieved_ranks(*probabilities, classes->read(window));
    const std::vector<int> before = run.places(run.classes().read(window));
    int own = 0;
    for (int p = 0; p < count(before); ++p)
      own += before[p] >= 0 && before[p] != static_cast<int>(ranks.band(kBestClass)[p]) ? 1 : 0;
    changed += own;
    if (run.legend().size() == 1) std::ranges::fill(ranks.band(kSecondClass), NAN);
    return ranks;
  };
  const auto add_steps = [&](Pipeline& pipeline) {
    const ImagePlanes ranks = add_patch_source(pipeline, kRankBands, sieve_tile);
    const auto band = [&](RankBand b) { return add_some_bands(pipeline, ranks.bands, b); };
    const MapPlanes planes{ranks.valid, band(kBestClass), band(kSecondClass), band(kBestProbability),
                           band(kEntropy)};
    return with_rules(pipeline, planes, add_allowed(pipeline, probabilities->allowed()));
  };
  const MapTally tally =
      write_maps(context, {run.grid(), run.tiles(), {run.legend()}, add_steps}, staging.folder());
  const std::int64_t in_all = context.comm.total(changed);
  record.sieved = {least, in_all};
  update_record(record, tally, run.grid());
  write_transitions(context.comm, staging.folder(), job.run, record);
  context.comm.on_root([&] { copy_notes(job.run, staging.folder()); });
  Map map = record.map();
  map.accuracy = assess_again(context, job.run, staging, *record.sieved);
  context.comm.on_root([&] {
    record.recipe.add(recipe_of("sieve", job));
    copy_previews(record, job.run, staging.folder());
    write_run_files(record, staging.folder());
  });
  commit_run(staging, job.out, outdated_names(job.out), context.log);
  return {least, in_all, map};
}

}  // namespace potters
