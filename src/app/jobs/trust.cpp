#include "potters/potters.hpp"

#include "app/jobs/inputs.hpp"
#include "app/jobs/target_maps.hpp"
#include "app/jobs/verdict.hpp"
#include "app/options/recipe.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/threads.hpp"
#include "method/stages/stage_costs.hpp"
#include "products/assessment/assessment.hpp"
#include "products/maps/class_summary.hpp"
#include "products/maps/run_folder.hpp"
#include "products/report/trust_study.hpp"

namespace potters {
namespace {

/// Each class's pixels that it holds in the maps of every one of the `trusts`, which lie in `folder`. Collective.
std::vector<std::int64_t> common_pixels(const Communicator& comm, const fs::path& folder,
                                        const std::vector<double>& trusts) {
  std::vector<RunFolder> maps;
  for (const double trust : trusts) maps.emplace_back(comm, folder / trust_folder(trust));
  const RunFolder& first = maps.front();
  std::vector<std::int64_t> pixels(first.legend().size());
  std::mutex mutex;
  comm.agree([&] {
    parallel_for(count(first.tiles().own()), [&](int t) {
      const Window window = first.tiles().window(t);
      std::vector<int> classes = first.places(first.classes().read(window));
      for (const RunFolder& other : std::span(maps).subspan(1)) {
        std::ranges::transform(classes, other.places(other.classes().read(window)), classes.begin(),
                               [](int k, int other_k) { return k == other_k ? k : -1; });
      }
      const std::lock_guard lock(mutex);
      for (const int k : classes) {
        if (k >= 0) ++pixels[k];
      }
    });
  });
  comm.sum(pixels);
  return pixels;
}

struct TrustRun {
  double trust = 0;
  Mixture mixture;
  std::vector<std::int64_t> pixels;
  Json standing;  ///< Its verdict, and its accuracy if there is truth.
};

Json compare_runs(const Communicator& comm, const fs::path& folder, const Legend& legend,
                  const std::vector<TrustRun>& runs, std::int64_t valid_pixels) {
  const auto in_all = common_pixels(comm, folder, {runs[0].trust, runs[1].trust, runs[2].trust});
  const auto in_both_ends = common_pixels(comm, folder, {runs[0].trust, runs[2].trust});
  Json classes;
  for (int k = 0; k < count(legend); ++k) {
    Json entry = describe_class(legend[k]);
    for (const TrustRun& run : runs) {
      entry["runs"].push_back({{"trust", run.trust},
                               {"pixels", run.pixels[k]},
                               {"share", ratio(run.pixels[k], valid_pixels)},
                               {"stability", ratio(in_all[k], run.pixels[k])}});
      if (!legend[k].is_new) entry["runs"].back()["drift"] = class_drift(run.mixture, k);
    }
    entry["overlap"] = ratio(in_both_ends[k], runs[0].pixels[k] + runs[2].pixels[k] - in_both_ends[k]);
    if (!legend[k].is_new) entry["suggested_trust"] = suggest_trust(entry["overlap"]);
    classes.push_back(entry);
  }
  return classes;
}

}  // namespace

TrustResult trust(const TrustJob& study_job) {
  const SegmentJob& job = study_job.segment;
  Context context(job.execution);
  const TrainedModel model = open_model(context, job.model);
  Settings settings(job.options, model, std::nullopt);
  Staging staging(context.comm, job.out, "trust");
  std::vector<std::string> stages{"start"};
  for (int run = 0; run < count(kStudiedTrusts); ++run)
    std::ranges::copy(mapping_stages(), std::back_inserter(stages));
  const Progress progress(context.log, Progress::in_folder(job.out), stages);
  find_scratch(context, job.out);
  const auto image = open_target(context, job, model);
  if (!job.truth.path.empty()) open_labels(context, job.truth, *image);

  const std::unique_ptr<LayerSet> layers = open_layers(context, job, model, *image);
  const TargetKnowledge known{.layers = layers.get()};

  Legend legend;
  std::int64_t valid_pixels = 0;
  std::vector<TrustRun> runs;
  for (const double trust : kStudiedTrusts) {
    context.log.note(fmt::format("trust {}", trust));
    settings.trust.assign(model.classes(), trust);
    Checkpoints none(context);
    const Run run{context, *image, settings, none, {}, image_preview(*image, model)};
    const Segmentation done = segment_image(run, survey_inputs(run, model, known), model, known);
    const fs::path folder = staging / trust_folder(trust);
    const MapTally tally = maps_stage(run, image->grid(), done, nullptr, folder);
    const Outcomes outcomes{&model, *image, done, tally};
    if (trust == kStudiedTrusts[1]) warn_of_weaknesses(context.log, outcomes);
    const Verdict verdict = verdict_of(outcomes);
    Json standing{{"trust", trust},
                  {"expected_accuracy", or_null(verdict.expected_accuracy)},
                  {"needs_labels", verdict.needs_labels},
                  {"verdict", verdict.text}};
    standing.update(likeness_json(outcomes));
    if (!job.truth.path.empty()) {
      const Json assessment = assess_map(context, folder / "classes.tif", job.truth, job.assessment, folder);
      standing["accuracy"] = assessment["stratified"]["overall_accuracy"];
    }
    runs.push_back({trust, done.fit.ascent.mixture, tally.class_pixels, standing});
    legend = done.fit.legend;
    valid_pixels = done.survey->valid_pixels();
  }

  const Json study{{"version", kVersion},
                   {"classes", compare_runs(context.comm, staging.folder(), legend, runs, valid_pixels)},
                   {"runs", {runs[0].standing, runs[1].standing, runs[2].standing}},
                   {"warnings", context.log.warnings()}};
  context.comm.on_root([&] {
    write_json(staging / "trust.json", study);
    write_file(staging / kSettingsFile, recipe_of("trust", study_job).settings);
    write_file(staging / "trust.toml", trust_config(study));
    write_file(staging / "report.html", trust_report(study, staging.folder()));
  });
  staging.commit({}, "trust.json");
  TrustResult result{.json = json_text(study),
                     .text = fmt::format("{}\n{}\n{}\n", trust_table(study).text(),
                                         trust_accuracy_table(study).text(), trust_verdict(study))};
  for (const Json& entry : study["classes"]) {
    if (entry.contains("suggested_trust")) result.class_trust.emplace_back(entry["name"], entry["suggested_trust"]);
  }
  return result;
}

}  // namespace potters
