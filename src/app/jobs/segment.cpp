#include <fmt/ranges.h>
#include "base/core/error.hpp"

#include "app/jobs/inputs.hpp"
#include "app/jobs/summary.hpp"
#include "app/jobs/target_maps.hpp"
#include "app/jobs/verdict.hpp"
#include "app/options/job_options.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/files/staging.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/model_file.hpp"
#include "method/training/trainer.hpp"
#include "products/assessment/assessment.hpp"
#include "products/maps/map_writer.hpp"
#include "products/report/report.hpp"

namespace potters {
namespace {

std::optional<BaselineOptions> baseline_of(const SegmentJob& job) {
  return job.baseline.classes > 0 ? std::optional(job.baseline) : std::nullopt;
}

/// From the last checkpoint, if asked and there is one, or else from the start.
Fit fit_target(Context& context, const SegmentJob& job, const Settings& settings, Segmenter& segmenter,
               Checkpoints& checkpoints) {
  const std::optional<Fit> stored = job.options.resume ? checkpoints.open() : std::nullopt;
  Fit fit = stored ? *stored : segmenter.plan();
  if (stored && !stored->stores_evidence() && !job.target_labels.empty())
    throw bad_input("{}: was written without --target-labels; run as before, or delete it",
                    checkpoints.latest().string());
  if (stored) {
    segmenter.load(fit);
    checkpoints.restore(segmenter.lattice(), fit);
    if (count(fit.ascent.elbo) > settings.rule.max_sweeps) {
      throw bad_input("{}: was written after sweep {}, beyond --max-sweeps", checkpoints.latest().string(),
                      fit.ascent.elbo.size());
    }
  } else {
    segmenter.begin(fit, settings.trust);
  }
  if (fit.zoning.zones.size() > 1) {
    context.log.note(
        fmt::format("found {} zones that differ in radiometry; see zones.tif", fit.zoning.zones.size()));
  } else if (fit.alignment.applied) {
    context.log.note(fmt::format("aligned the target to the external image: gains {:.4g}; offsets {:.4g}",
                                 fmt::join(to_std(fit.alignment.gain), " "),
                                 fmt::join(to_std(fit.alignment.offset), " ")));
  }

  segmenter.ascend(fit, &checkpoints);
  if (!fit.ascent.converged && settings.rule.tolerance > 0) {
    context.log.warn(fmt::format("the ELBO was still rising after --max-sweeps {}", settings.rule.max_sweeps));
  }
  return fit;
}

/// Truth that turns out faulty this late must not cost the map, so the error is handed back, to be thrown later.
std::exception_ptr assess_staged(Context& context, const SegmentJob& job, const Staging& staging, Map& map) {
  if (job.truth.path.empty()) return nullptr;
  try {
    map.accuracy =
        to_accuracy(assess_map(context, staging / "classes.tif", job.truth, job.assessment, staging.folder()));
    return nullptr;
  } catch (const Error& error) {
    context.comm.on_root([&] {
      for (const std::string& name : assessment_file_names()) fs::remove_all(staging / name);
    });
    return std::make_exception_ptr(
        Error(error.status(), fmt::format("the map is written, but not assessed: {}", error.what())));
  }
}

Map describe_map(const Survey& survey, const Fit& fit, const std::vector<std::int64_t>& pixels) {
  Map map{survey.valid_pixels(), count(fit.ascent.elbo), fit.ascent.converged};
  for (int k = 0; k < count(fit.legend); ++k)
    map.classes.push_back({fit.legend[k].code, fit.legend[k].label(), fit.legend[k].is_new, pixels[k]});
  return map;
}

/// A checkpoint of format version 1 knows only the pixels that have every band.
SegmentJob as_resumed(const Context& context, SegmentJob job) {
  job.image.complete_pixels |= job.options.resume && Checkpoints::finds_version_1(context.comm, job.out);
  return job;
}

/// `staging` is null if no file is to be written.
Map map_target(Context& context, const SegmentJob& job, const TrainedModel& model, const Image& image,
               Staging* staging, const Json& further_settings) {
  const Settings settings(job.options, model, baseline_of(job));
  const fs::path folder = staging != nullptr ? staging->folder() : fs::path();
  std::optional<TargetLabels> labels;
  if (!job.target_labels.empty()) {
    if (!settings.robust || !model.has_forest())
      throw bad_input("--target-labels: needs --preset robust, and a model that this release has trained with it");
    labels.emplace(context, job.target_labels, image, model.legend);
  }
  Segmenter segmenter(context, image, model, settings, find_scratch(context, job.out), labels ? &*labels : nullptr);
  SegmentJob settled = settled_job(context, job, settings);
  std::map<std::string, std::string> identity = segment_options(settled).identity();
  identity["--trust"] = fmt::format("[{}]", fmt::join(settings.trust, ", "));
  identity["--target-labels"] =
      labels ? fmt::format("{} pixels with the checksum {:x}", labels->pixels(), labels->checksum()) : "none";
  Checkpoints checkpoints(context, job.out,
                          {.model_name = job.model.empty() ? "the one just trained" : job.model,
                           .model = to_archive(model).fingerprint(),
                           .image_name = image.name(),
                           .image = segmenter.survey().checksum(),
                           .settings = identity,
                           .trained_anew = job.model.empty() && settings.robust},
                          job.options.single_writer);
  const Fit fit = fit_target(context, job, settings, segmenter, checkpoints);
  MapTally tally;
  try {
    tally = write_target_maps(context, image, model, settings, segmenter, fit, folder, job.arrays);
  } catch (const Error& error) {
    if (error.status() == Status::interrupted) checkpoints.save_and_stop(segmenter.lattice(), fit);
    throw;
  }
  Map map = describe_map(segmenter.survey(), fit, tally.class_pixels);
  const Outcomes outcomes{job, settings, model, image, segmenter, fit, tally};
  warn_of_weaknesses(context.log, outcomes);
  const std::exception_ptr truth_error = staging != nullptr ? assess_staged(context, job, *staging, map) : nullptr;

  Json summary = summarise(context, outcomes);
  summary["settings"].update(further_settings);
  drop_secrets(summary["settings"]);
  if (job.arrays != nullptr) job.arrays->summary = json_text(summary);
  if (staging == nullptr) return map;

  context.comm.on_root([&] {
    save_archive(to_archive(fit, kPosteriorFormat), folder / "posterior.h5");
    write_json(folder / "summary.json", summary);
    write_file(folder / "report.html", run_report(folder));
  });
  report_removed(job.out, staging->commit(outdated_names(job.out), "summary.json"), context.log);
  checkpoints.tidy();
  set_stop_request(false);  // One that came too late is not for the next job.
  context.log.note(fmt::format("{} after {} sweeps, in {:.1f} s; see {}", map.converged ? "converged" : "stopped",
                               map.sweeps, context.clock.seconds(), (fs::path(job.out) / "report.html").string()));
  if (truth_error) std::rethrow_exception(truth_error);
  return map;
}

/// Finds what it can wrong with the truth and the output folder before the work starts.
void check_ahead(Context& context, const SegmentJob& job, const Image& image, std::vector<std::string> inputs) {
  if (!job.truth.path.empty()) open_labels(context, job.truth, image);
  inputs.insert(inputs.end(), job.image.paths.begin(), job.image.paths.end());
  std::ranges::copy(job.truth.paths(), std::back_inserter(inputs));
  for (const LabelInput& labels : job.target_labels) inputs.push_back(labels.path);
  protect_inputs(context, inputs, job.out, outdated_names(job.out));
}

/// With the model in `held`, if that is not null.
Map segment_with(const Archive* held, const SegmentJob& given) {
  Context context(given.execution);
  const bool has_files = given.arrays == nullptr || !given.out.empty();
  if (!has_files && (given.options.resume || given.options.checkpoint_every || !given.truth.path.empty()))
    throw bad_input("--resume, --checkpoint-every and --truth need --out");
  const SegmentJob job = as_resumed(context, given);
  Settings::check(job.options);
  require_range("--baseline", job.baseline.classes, 0, kMaxClasses);
  require_range("--lambda", job.baseline.lambda, -100, 0);
  check_training_options({.components = job.baseline.components});
  if (job.model.empty() != baseline_of(job).has_value())
    throw bad_input("give either --model, or --baseline with a number of classes");
  if (!job.model.empty() && job.baseline.components != 0) {
    throw bad_input("--components: a model's components are fixed when it is trained; pass it to `potters train`");
  }

  TrainedModel model = held != nullptr     ? model_from(*held)
                       : job.model.empty() ? TrainedModel()
                                           : open_model(context, job.model);
  const auto image =
      job.model.empty() ? open_image(context, job.image, Preset::published) : open_target(context, job, model);
  if (has_files) check_ahead(context, job, *image, {});
  if (job.truth.path.empty() && job.target_labels.empty() && !job.truth.legend.empty()) {
    context.log.warn(
        "--legend describes --truth here; the map's names and colours are those that the model was trained with");
  }
  const auto staging = has_files ? std::make_unique<Staging>(context.comm, job.out, "segment") : nullptr;
  if (job.model.empty()) model = unlabelled_model(context, *image, job.baseline.components);
  return map_target(context, job, model, *image, staging.get(), Json::object());
}

}  // namespace

Map segment(const SegmentJob& job) { return segment_with(nullptr, job); }

Map Model::segment(const SegmentJob& job) const {
  SegmentJob named = job;
  if (named.model.empty()) named.model = "the model";
  return segment_with(archive_.get(), named);
}

Map run(const RunJob& job) {
  Context context(job.segment.execution);
  check_training_options(job.training);
  Settings::check(job.segment.options);
  const SegmentJob mapping = as_resumed(context, job.segment);
  TrainingInputs inputs(context, {job.external, job.labels}, job.scenes, job.training.preset);
  const Image& external = *inputs.images.front();
  const auto target = open_image(context, mapping.image, mapping.options.preset.value_or(job.training.preset),
                                 {external.band_names(), external.name()});
  check_ahead(context, mapping, *target, inputs.paths);

  Staging staging(context.comm, mapping.out, "segment");
  const TrainedModel model = train_model(context, inputs.open_scenes(), job.training);
  inputs.labels.clear();
  context.comm.on_root([&] { save_archive(to_archive(model), staging / "model.h5"); });
  return map_target(context, mapping, model, *target, &staging, training_settings(job));
}

void request_stop() noexcept { set_stop_request(true); }

void set_cancelled(bool cancelled) noexcept { set_cancel_request(cancelled); }

}  // namespace potters
