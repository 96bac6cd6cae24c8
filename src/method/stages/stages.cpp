#include "method/stages/stages.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/numerics/k_means.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/progress.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/lattice/published_start.hpp"
#include "method/records/published.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/image_checks.hpp"

namespace potters {
namespace {

/// The baseline has no known means to start from. These are the centres of k-means on the unscaled components.
Matrix baseline_centres(const Patch& sample, const Projection& projection, int classes, std::uint64_t seed) {
  const Vector scales = (projection.variances / projection.variances[0]).cwiseSqrt();
  const Matrix points = scales.asDiagonal() * projection.apply(sample_pixels(sample, kSampledSpectra));
  return scales.cwiseInverse().asDiagonal() * k_means(points, classes, seed);
}

/// Sets the paper's first responsibilities, and returns its mixture.
Mixture start_published(const Settings& settings, const TrainedModel& model, const Projection& projection,
                        Survey& survey, Lattice& lattice) {
  const SegmentOptions& options = settings.options;
  const Moments target = feature_moments(lattice, projection.dimensions());
  Mixture mixture;
  Matrix centres(projection.dimensions(), model.classes());
  if (const auto& baseline = settings.baseline) {
    survey.prepare_passes();
    mixture = baseline_mixture(target, baseline->classes, options.spatial == Spatial::none ? 0 : baseline->lambda);
    centres = baseline_centres(survey.sample(), projection, baseline->classes, options.seed);
  } else {
    mixture =
        published_mixture(model, target, settings.trust, options.new_classes, options.epsilon, options.spatial);
    for (int k = 0; k < model.classes(); ++k) centres.col(k) = model.posteriors[k].mean;
  }
  start_from_distances(lattice, mixture, centres, projection.variances, options.seed);
  return mixture;
}

/// The decoded image has served once the evidence is there.
void forget_pixels(const Run& run, Survey& survey) {
  survey.forget_pixels();
  run.image.close();
  run.checkpoints.drop_tiles(Checkpoints::kPixels);
}

/// A prior map's evidence is sharp and already honest, so it takes over from the model's as far as it holds.
Calibration calibration_of(const TrainedModel& model, const Segmentation& done) {
  Calibration calibration = done.fit.guidance ? done.fit.guidance->calibration : model.robust->calibration;
  if (!done.prior || done.prior->is_dropped) return calibration;
  const double say = ratio(done.prior->map->pixels(), done.survey->valid_pixels()) *
                     (done.prior->compared_share ? 1 : done.prior->overall);
  calibration.intercept = std::lerp(calibration.intercept, tuning::kPriorIntercept, say);
  calibration.slopes[0] = std::lerp(calibration.slopes[0], tuning::kPriorSlope, say);
  return calibration;
}

void note_alignment(Log& log, const Fit& fit) {
  if (fit.zoning.all_zones() > 1) {
    log.note(fmt::format("found {} zones that differ in radiometry; see zones.tif", fit.zoning.all_zones()));
  } else if (fit.alignment.applied) {
    log.note(fmt::format("aligned the target to the external image: gains {:.4g}; offsets {:.4g}",
                         fmt::join(to_std(fit.alignment.gain), " "), fmt::join(to_std(fit.alignment.offset), " ")));
  }
}

/// Reads what is known of the target, which the checkpoints must then share. Collective.
void scan_knowledge(const Run& run, const Survey& survey, const Legend& of_model, const TargetKnowledge& known) {
  Progress::enter("inputs");
  const auto scope = run.context.timings.measure(Phase::read);
  const Stoppable stoppable(run.stop_flag);
  Checkpoints& checkpoints = run.checkpoints;
  const auto checksum = [](std::uint64_t value) { return fmt::format("of the checksum {:x}", value); };
  if (known.labels == nullptr) checkpoints.identify_input(Stage::fit, "--target-labels", "none");
  if (TargetLabels* labels = known.labels) {
    labels->scan(run.context, survey);
    checkpoints.identify_input(
        Stage::fit, "--target-labels",
        fmt::format("{} pixels with the checksum {:x}", labels->pixels(), labels->checksum()));
    checkpoints.identify_input(Stage::fit, "the legend of --target-labels",
                               checksum(Checksum().add(describe_fully(labels->legend())).value()));
  }
  const Legend& legend = known.labels != nullptr ? known.labels->legend() : of_model;
  if (RuleSet* rules = known.rules) {
    rules->scan(run.context, survey, legend);
    checkpoints.identify_input(Stage::evidence, "the content of --fix and --forbid", checksum(rules->checksum()));
  }
  if (LayerSet* layers = known.layers) {
    layers->lay(run.context, survey);
    checkpoints.identify_input(Stage::evidence, "the content of the other layers", checksum(layers->checksum()));
  }
  if (PriorMap* prior = known.prior) {
    prior->scan(run.context, survey);
    Log unheard;
    // New classes are yet to be found, but what it says of those follows from this.
    prior->match(legend, unheard);
    checkpoints.identify_input(Stage::evidence, "the pixels of --prior", fmt::to_string(prior->pixels()));
    checkpoints.identify_input(Stage::evidence, "the content of --prior", checksum(prior->checksum()));
    checkpoints.identify_input(Stage::evidence, "the meaning of the codes of --prior", prior->meaning());
    checkpoints.identify_input(Stage::evidence, "the content of --prior-image",
                               checksum(prior->earlier_checksum()));
    checkpoints.inputs().declare(Stage::maps, "the legend of --prior", describe_fully(prior->legend()));
  }
}

/// With what is `known`, before it is read or after.
RunShape with_knowledge(RunShape shape, const TargetKnowledge& known) {
  if (known.labels != nullptr) {
    shape.other_inputs += 1;
    shape.input_bytes += known.labels->held_bytes();
  }
  if (const PriorMap* prior = known.prior) {
    shape.other_inputs += prior->has_earlier_image() ? 2 : 1;
    shape.input_bytes += prior->held_bytes();
    shape.reader_bytes = std::max(shape.reader_bytes, prior->reader_bytes());
    shape.earlier_bands = prior->earlier_bands();
    shape.note_bytes += 1;
  }
  if (const LayerSet* layers = known.layers) {
    // A band's inputs take about as many planes as a map's classes do.
    for (int l = 0; l < layers->size(); ++l) shape.other_inputs += layers->file(l).bands();
    shape.input_bytes += layers->held_bytes();
    shape.reader_bytes = std::max(shape.reader_bytes, layers->reader_bytes());
  }
  if (known.rules != nullptr) {
    shape.other_inputs += 1;
    shape.input_bytes += known.rules->held_bytes();
  }
  return shape;
}

/// What turns the ELBO of features into that of unscaled components.
double change_of_units(const Fit& fit, const Survey& survey) {
  return fit.projection.log_jacobian() * static_cast<double>(survey.valid_pixels());
}

/// The stages after the fit, for the published preset.
Segmentation sweep_features(const Run& run, const TrainedModel& model, const RunShape& shape,
                            const std::shared_ptr<Survey>& survey, Fit fit) {
  const auto field = evidence_stage(run, *survey, shape, change_of_units(fit, *survey),
                                    [&] { return feature_inputs(fit.projection); });
  forget_pixels(run, *survey);
  fit.ascent = sweeps_stage(run, field, survey->valid_pixels(), fit, [&] {
    return start_published(run.settings, model, fit.projection, *survey, field->lattice);
  });
  return {survey, std::move(fit), field};
}

/// And for the robust one.
Segmentation sweep_evidence(const Run& run, const TrainedModel& model, const TargetKnowledge& known, RunShape shape,
                            const std::shared_ptr<Survey>& survey, Fit fit) {
  shape.note_bytes += (fit.zoning.districts.empty() ? 0 : 2) + (survey->has_gaps() ? 2 : 0);
  std::optional<TargetEvidence> terms;
  const auto fit_terms = [&]() -> const TargetEvidence& {
    return terms ? *terms : terms.emplace(run.context.comm, *survey, model, fit, known);
  };
  const Mixture& mixture = fit.ascent.mixture;
  const double constant =
      mixture.likelihood_weight * change_of_units(fit, *survey) - mixture.divergence_from_prior();
  const auto field = evidence_stage(run, *survey, shape, constant, [&] {
    return ruled_inputs(model_inputs(fit_terms().evidence(), mixture), known.rules, fit.legend);
  });
  // Kept tiles spare the terms, unless the summary needs something of them that no checkpoint has.
  if (known.labels != nullptr && (terms || !fit.guidance)) fit.guidance = fit_terms().guidance();
  const std::optional<PriorUse> prior = known.prior != nullptr ? fit_terms().prior_use() : std::nullopt;
  const std::vector<LayerUse> layers = known.layers != nullptr ? fit_terms().layer_uses() : std::vector<LayerUse>();
  terms.reset();
  forget_pixels(run, *survey);
  fit.ascent = sweeps_stage(run, field, survey->valid_pixels(), fit);
  Segmentation done{.survey = survey,
                    .fit = std::move(fit),
                    .field = field,
                    .prior = prior,
                    .layers = layers,
                    .rules = known.rules};
  if (!run.settings.options.raw_probabilities) done.calibration = calibration_of(model, done);
  return done;
}

RunShape smoothing_shape(const Run& run) {
  const int classes = run.image.bands();
  return {.contents = TileContents::of_evidence(classes),
          .bands = classes,
          .gaussians = classes,
          .threads = run.context.execution.threads,
          .writes_probabilities = true,
          .writes_all = run.settings.options.write.empty(),
          .reader_bytes = reading_bytes(run.image),
          .note_bytes = 0};
}

}  // namespace

RunShape run_shape(const PixelSource& image, const TrainedModel& model, const Settings& settings, int new_classes,
                   int threads) {
  const int dimensions = model.projection.dimensions();
  const int classes = model.classes() + new_classes;
  return {.contents =
              settings.robust ? TileContents::of_evidence(classes) : TileContents::of_features(dimensions, classes),
          .preset = settings.robust ? Preset::robust : Preset::published,
          .bands = model.projection.bands(),
          .dimensions = dimensions,
          .gaussians = (settings.robust ? count(model.robust->gaussians) : model.classes()) + new_classes,
          .threads = threads,
          .writes_probabilities = settings.options.probabilities,
          .writes_all = settings.options.write.empty(),
          .reader_bytes = reading_bytes(image),
          .note_bytes = settings.robust ? 2 : 0,
          .unfound_classes = settings.robust && new_classes == 0 ? settings.options.new_classes : 0};
}

std::shared_ptr<Survey> survey_inputs(const Run& run, const TrainedModel& model, const TargetKnowledge& known) {
  const RunShape shape =
      run_shape(run.image, model, run.settings, run.settings.fixed_new_classes(), run.context.execution.threads);
  std::shared_ptr<Survey> survey = survey_stage(run, with_knowledge(shape, known));
  if (known.prior != nullptr || known.labels != nullptr) survey->widen_margin();
  scan_knowledge(run, *survey, model.legend, known);
  return survey;
}

Segmentation segment_image(const Run& run, const std::shared_ptr<Survey>& survey, const TrainedModel& model,
                           const TargetKnowledge& known) {
  Fit fit = fit_stage(run, *survey, model, known.labels);
  if (known.prior != nullptr) known.prior->match(fit.legend, run.context.log);
  note_alignment(run.context.log, fit);
  const RunShape shape = with_knowledge(
      run_shape(run.image, model, run.settings, count(fit.legend) - model.classes(), run.context.execution.threads),
      known);
  return run.settings.robust ? sweep_evidence(run, model, known, shape, survey, std::move(fit))
                             : sweep_features(run, model, shape, survey, std::move(fit));
}

std::shared_ptr<Survey> survey_probabilities(const Run& run, const Legend& legend, RuleSet* rules) {
  std::shared_ptr<Survey> survey = survey_stage(run, with_knowledge(smoothing_shape(run), {.rules = rules}));
  if (rules != nullptr) scan_knowledge(run, *survey, legend, {.rules = rules});
  return survey;
}

Segmentation smooth_image(const Run& run, const std::shared_ptr<Survey>& survey, Fit fit, RuleSet* rules) {
  const auto field = evidence_stage(run, *survey, with_knowledge(smoothing_shape(run), {.rules = rules}), 0, [&] {
    return ruled_inputs(given_inputs(*survey, fit.ascent.mixture), rules, fit.legend);
  });
  forget_pixels(run, *survey);
  fit.ascent = sweeps_stage(run, field, survey->valid_pixels(), fit);
  return {.survey = survey,
          .fit = std::move(fit),
          .field = field,
          .calibration = run.settings.options.raw_probabilities ? std::nullopt : std::optional(Calibration()),
          .rules = rules};
}

}  // namespace potters
