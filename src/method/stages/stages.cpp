#include "method/stages/stages.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/numerics/k_means.hpp"
#include "base/parallel/interruption.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/guidance/points_term.hpp"
#include "method/kernel/planes.hpp"
#include "method/lattice/published_start.hpp"
#include "method/prior/prior_term.hpp"
#include "method/records/published.hpp"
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
Mixture start_published(const Settings& settings, const TrainedModel& model, Segmentation& done) {
  const SegmentOptions& options = settings.options;
  const Projection& projection = done.fit.projection;
  Lattice& lattice = done.field->lattice;
  const Moments target = feature_moments(lattice, projection.dimensions());
  Mixture mixture;
  Matrix centres(projection.dimensions(), model.classes());
  if (const auto& baseline = settings.baseline) {
    done.survey->prepare_passes();
    mixture = baseline_mixture(target, baseline->classes, options.spatial == Spatial::none ? 0 : baseline->lambda);
    centres = baseline_centres(done.survey->sample(), projection, baseline->classes, options.seed);
  } else {
    mixture =
        published_mixture(model, target, settings.trust, options.new_classes, options.epsilon, options.spatial);
    for (int k = 0; k < model.classes(); ++k) centres.col(k) = model.posteriors[k].mean;
  }
  start_from_distances(lattice, mixture, centres, projection.variances, options.seed);
  return mixture;
}

/// Judges the prior map by the evidence so far, and sets `done.prior`. Collective.
std::unique_ptr<Term> prior_term(const Communicator& comm, const Evidence& evidence, const TargetKnowledge& known,
                                 Segmentation& done) {
  const PriorMap& prior = *known.prior;
  const Legend& mapped = done.fit.legend;
  const PriorTrust trust(comm, *done.survey, evidence, prior, count(mapped));
  PriorUse& use = done.prior.emplace(PriorUse{&prior, trust.holds, trust.overall});
  std::vector odds(prior.legend().size(), known.prior_odds);
  for (int m = 0; m < count(odds); ++m) {
    const LandClass& entry = prior.legend()[m];
    for (const auto& [name, given] : known.class_odds) {
      if (index_of_name({entry}, name) == 0 || name == std::to_string(entry.code)) odds[m] = given;
    }
    if (odds[m]) use.holds[m] = *odds[m] / (1 + *odds[m]);
  }
  std::optional<ChangeDetector> detector;
  if (prior.earlier_image() != nullptr)
    use.compared_share = detector.emplace(comm, *done.survey, *prior.earlier_image()).compared_share();
  return std::make_unique<PriorTerm>(prior, trust, odds, std::move(detector), count(mapped));
}

/// The robust preset's terms, for as long as the source lives. Sets `done.fit.guidance` and `done.prior`.
EvidenceSource model_evidence(const Communicator& comm, const TrainedModel& model, const TargetKnowledge& known,
                              Segmentation& done) {
  Survey& survey = *done.survey;
  Fit& fit = done.fit;
  const auto evidence = std::make_shared<Evidence>(model, fit, survey.extent());
  if (const TargetLabels* labels = known.labels) {
    const PointViews views(comm, survey, *evidence, labels->points(), model, count(fit.legend));
    auto term = std::make_unique<PointsTerm>(comm, *labels, views, *model.robust, fit);
    fit.guidance = term->guidance();
    evidence->add(std::move(term));
  }
  if (known.prior != nullptr) evidence->add(prior_term(comm, *evidence, known, done));
  return {evidence->margin(), [evidence](Patch bands) { return evidence->of_tile(std::move(bands)); }};
}

/// Another classifier's probabilities as evidence. They favour the common classes, and so does the lattice, which
/// would count that twice. So a class keeps only the power of its share that it has in potters' own forest.
EvidenceSource given_evidence(Survey& survey, const Mixture& mixture) {
  survey.prepare_passes();
  // No class is quite ruled out, as a forest's count of no votes would have it.
  const float floor = tuning::kLeastProbability / static_cast<float>(survey.bands());
  const double power = mixture.interactions.isZero() ? 0 : tuning::kForestSharePower - 1;
  const Vector bias =
      power * (sample_pixels(survey.sample(), kSampledSpectra).rowwise().mean().array() + floor).log();
  return {0, [=, weight = static_cast<float>(mixture.likelihood_weight)](Patch given) {
            for (int k = 0; k < given.bands; ++k) {
              for (float& value : given.band(k))
                value = std::log(value > 0 ? value + floor : floor) + static_cast<float>(bias[k]);
            }
            const double offset = temper(given, weight);
            return TileEvidence{std::move(given), offset};
          }};
}

/// The decoded image has served once the evidence is there.
void forget_pixels(const Run& run, Survey& survey) {
  survey.forget_pixels();
  run.image.close();
  if (run.checkpoints.is_eager()) run.checkpoints.drop_tiles("pixels");
}

/// A prior map's evidence is sharp and already honest, so it takes over from the model's as far as it holds.
Calibration calibration_of(const TrainedModel& model, const Segmentation& done) {
  Calibration calibration = done.fit.guidance ? done.fit.guidance->calibration : model.robust->calibration;
  if (!done.prior) return calibration;
  const double say = ratio(done.prior->map->pixels(), done.survey->valid_pixels()) *
                     (done.prior->compared_share ? 1 : done.prior->overall);
  calibration.intercept = std::lerp(calibration.intercept, tuning::kPriorIntercept, say);
  calibration.slopes[0] = std::lerp(calibration.slopes[0], tuning::kPriorSlope, say);
  return calibration;
}

void note_alignment(Log& log, const Fit& fit) {
  if (fit.zoning.zones.size() > 1) {
    log.note(fmt::format("found {} zones that differ in radiometry; see zones.tif", fit.zoning.zones.size()));
  } else if (fit.alignment.applied) {
    log.note(fmt::format("aligned the target to the external image: gains {:.4g}; offsets {:.4g}",
                         fmt::join(to_std(fit.alignment.gain), " "), fmt::join(to_std(fit.alignment.offset), " ")));
  }
}

}  // namespace

RunShape run_shape(const PixelSource& image, const TrainedModel& model, const Settings& settings, int new_classes,
                   int threads) {
  const int dimensions = model.projection.dimensions();
  return {.contents = {settings.robust ? 0 : dimensions, model.classes() + new_classes},
          .bands = model.projection.bands(),
          .dimensions = dimensions,
          .gaussians = (settings.robust ? count(model.robust->gaussians) : model.classes()) + new_classes,
          .threads = threads,
          .writes_probabilities = settings.options.probabilities,
          .reader_bytes = reading_bytes(image),
          .note_bytes = settings.robust ? 2 : 0};
}

Segmentation segment_image(const Run& run, const TrainedModel& model, const TargetKnowledge& known) {
  TargetLabels* labels = known.labels;
  Context& context = run.context;
  const Settings& settings = run.settings;
  const auto shape_with = [&](int new_classes) {
    return run_shape(run.image, model, settings, new_classes, context.execution.threads);
  };
  Segmentation done{survey_stage(run, shape_with(settings.fixed_new_classes()))};
  Survey& survey = *done.survey;
  if (labels != nullptr) {
    const Stoppable stoppable(run.stop_flag);
    labels->scan(context, survey);
  }
  run.checkpoints.identify_setting(
      "--target-labels", labels != nullptr
                             ? fmt::format("{} pixels with the checksum {:x}", labels->pixels(), labels->checksum())
                             : "none");

  if (known.prior != nullptr) {
    const Stoppable stoppable(run.stop_flag);
    known.prior->scan(context, survey);
    Log unheard;
    known.prior->match(labels != nullptr ? labels->legend() : model.legend, unheard);  // For an early refusal.
    run.checkpoints.identify_setting(
        "the map of --prior",
        fmt::format("{} pixels with the checksum {:x}", known.prior->pixels(), known.prior->checksum()));
  }

  Fit& fit = done.fit = fit_stage(run, survey, model, labels);
  if (known.prior != nullptr) known.prior->match(fit.legend, context.log);
  note_alignment(context.log, fit);
  RunShape shape = shape_with(count(fit.legend) - model.classes());
  const double change_of_units = fit.projection.log_jacobian() * static_cast<double>(survey.valid_pixels());
  if (!settings.robust) {
    done.field = evidence_stage(run, survey, shape, [&] {
      return EvidenceSource{0,
                            [&](const Patch& bands) { return TileEvidence{to_features(bands, fit.projection)}; }};
    });
    forget_pixels(run, survey);
    done.field->elbo_offset = change_of_units;
    sweeps_stage(run, done.field, survey.valid_pixels(), fit,
                 [&] { return start_published(settings, model, done); });
    return done;
  }

  shape.note_bytes += (fit.zoning.districts.empty() ? 0 : 2) + (std::ranges::max(survey.gaps()) > 0 ? 2 : 0);
  shape.note_bytes += known.prior != nullptr ? 1 : 0;
  const auto make_source = [&] { return model_evidence(context.comm, model, known, done); };
  done.field = evidence_stage(run, survey, shape, make_source);
  if ((labels != nullptr && !fit.guidance) || (known.prior != nullptr && !done.prior)) make_source();
  forget_pixels(run, survey);
  const Mixture& mixture = fit.ascent.mixture;
  done.field->elbo_offset += mixture.likelihood_weight * change_of_units - mixture.divergence_from_prior();
  sweeps_stage(run, done.field, survey.valid_pixels(), fit);
  if (!settings.options.raw_probabilities) done.calibration = calibration_of(model, done);
  return done;
}

Segmentation smooth_image(const Run& run, Fit fit) {
  const int classes = count(fit.legend);
  const RunShape shape{.contents = {.classes = classes},
                       .bands = classes,
                       .gaussians = classes,
                       .threads = run.context.execution.threads,
                       .writes_probabilities = true,
                       .reader_bytes = reading_bytes(run.image),
                       .note_bytes = 0};
  Segmentation done{survey_stage(run, shape), std::move(fit)};
  done.field = evidence_stage(run, *done.survey, shape,
                              [&] { return given_evidence(*done.survey, done.fit.ascent.mixture); });
  forget_pixels(run, *done.survey);
  sweeps_stage(run, done.field, done.survey->valid_pixels(), done.fit);
  if (!run.settings.options.raw_probabilities) done.calibration.emplace();
  return done;
}

}  // namespace potters
