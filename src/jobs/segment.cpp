#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/numbers.hpp"
#include "evaluation/assessment.hpp"
#include "evaluation/map_writer.hpp"
#include "evaluation/report.hpp"
#include "io/archive_file.hpp"
#include "io/model_file.hpp"
#include "io/staging.hpp"
#include "jobs/inputs.hpp"
#include "jobs/summary.hpp"
#include "jobs/target_maps.hpp"
#include "training/trainer.hpp"

namespace potters {
namespace {

std::optional<BaselineOptions> baseline_of(const SegmentJob& job) {
  return job.baseline.classes > 0 ? std::optional(job.baseline) : std::nullopt;
}

/// From the last checkpoint, if asked and there is one, or else from the start.
Fit fit_target(Context& context, const SegmentJob& job, const TrainedModel& model, const Image& image,
               const Settings& settings, Segmenter& segmenter) {
  Checkpoints checkpoints(context, job.out,
                          {.model_name = job.model.empty() ? "the one just trained" : job.model,
                           .model = to_archive(model).fingerprint(),
                           .image_name = image.name(),
                           .settings = settings.identity(context.execution.tile_size)},
                          job.options.single_writer);
  const std::optional<Fit> stored = job.options.resume ? checkpoints.open() : std::nullopt;
  Fit fit = stored ? *stored : segmenter.plan();
  checkpoints.set_image_checksum(segmenter.load(fit));
  if (stored) {
    checkpoints.restore(segmenter.lattice(), fit);
    if (count(fit.ascent.elbo) > settings.rule.max_sweeps) {
      throw bad_input("{}: was written after sweep {}, beyond --max-sweeps", checkpoints.latest().string(),
                      fit.ascent.elbo.size());
    }
  } else {
    segmenter.begin(fit, settings.trust);
  }
  if (fit.alignment.applied) {
    context.log.note(fmt::format("aligned the target to the external image: gains {:.4g}; offsets {:.4g}",
                                 fmt::join(to_std(fit.alignment.gain), " "),
                                 fmt::join(to_std(fit.alignment.offset), " ")));
  }

  segmenter.ascend(fit, &checkpoints);
  checkpoints.drop_previous();
  if (!fit.ascent.converged && settings.rule.tolerance > 0) {
    context.log.warn(fmt::format("the ELBO was still rising after --max-sweeps {}", settings.rule.max_sweeps));
  }
  return fit;
}

Map map_target(Context& context, const SegmentJob& job, const TrainedModel& model, const Image& image,
               Staging& staging, const Json& further_settings) {
  const Settings settings(job.options, model, baseline_of(job));
  Segmenter segmenter(context, image, model, settings);
  const Fit fit = fit_target(context, job, model, image, settings, segmenter);
  const auto pixels =
      write_target_maps(context, image, model, settings, segmenter.lattice(), fit, staging.folder());
  Map map{segmenter.survey().valid_pixels(), count(fit.ascent.elbo), fit.ascent.converged};
  for (int k = 0; k < count(fit.legend); ++k)
    map.classes.push_back({fit.legend[k].code, fit.legend[k].label(), fit.legend[k].is_new, pixels[k]});

  // Truth that turns out faulty this late must not cost the map.
  std::exception_ptr truth_error;
  try {
    if (!job.truth.path.empty())
      map.accuracy =
          to_accuracy(assess_map(context, staging / "classes.tif", job.truth, job.assessment, staging.folder()));
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    truth_error = std::make_exception_ptr(bad_input("the map is written, but not assessed: {}", error.what()));
  }

  Json summary = summarise(context, {job, settings, model, image, segmenter.survey(), fit, pixels});
  summary["settings"].update(further_settings);
  context.comm.on_root([&] {
    save_archive(to_archive(fit, kPosteriorFormat), staging / "posterior.h5");
    write_json(staging / "summary.json", summary);
    write_file(staging / "report.html", run_report(staging.folder()));
  });
  staging.commit(map_file_names(), "summary.json");
  context.log.note(fmt::format("{} after {} sweeps, in {:.1f} s; see {}", map.converged ? "converged" : "stopped",
                               map.sweeps, context.clock.seconds(), (fs::path(job.out) / "report.html").string()));
  if (truth_error) std::rethrow_exception(truth_error);
  return map;
}

/// Finds what it can wrong with the truth before the work starts.
void check_truth(Context& context, const SegmentJob& job, const Image& image) {
  if (!job.truth.path.empty()) open_labels(context, job.truth, image);
}

}  // namespace

Map segment(const SegmentJob& job) {
  Context context(job.execution);
  Settings::check(job.options);
  require_range("--baseline", job.baseline.classes, 0, kMaxClasses);
  require_range("--lambda", job.baseline.lambda, -100, 0);
  check_training_options({.components = job.baseline.components});
  if (job.model.empty() != baseline_of(job).has_value())
    throw bad_input("give either --model, or --baseline with a number of classes");
  if (!job.model.empty() && job.baseline.components != 0) {
    throw bad_input("--components: a model's components are fixed when it is trained; pass it to `potters train`");
  }

  TrainedModel model = job.model.empty() ? TrainedModel() : open_model(context, job.model);
  const auto image = job.model.empty() ? open_image(context, job.image)
                                       : open_target(context, job.image, model.band_names, job.model);
  check_truth(context, job, *image);
  Staging staging(context.comm, job.out, "segment");
  if (job.model.empty()) model = unlabelled_model(context, *image, job.baseline.components);
  return map_target(context, job, model, *image, staging, Json::object());
}

Map run(const RunJob& job) {
  Context context(job.segment.execution);
  check_training_options(job.training);
  Settings::check(job.segment.options);
  const auto external = open_image(context, job.external);
  auto labels = open_labels(context, job.labels, *external);
  const auto target = open_target(context, job.segment.image, external->band_names(), external->name());
  check_truth(context, job.segment, *target);

  Staging staging(context.comm, job.segment.out, "segment");
  const TrainedModel model = train_model(context, *external, *labels, job.training);
  labels.reset();
  context.comm.on_root([&] { save_archive(to_archive(model), staging / "model.h5"); });
  return map_target(context, job.segment, model, *target, staging, training_settings(job));
}

void request_stop() noexcept { set_stop_request(true); }

}  // namespace potters
