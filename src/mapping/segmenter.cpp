#include "mapping/segmenter.hpp"

#include <cmath>

#include "adaptation/discovery.hpp"
#include "core/error.hpp"
#include "core/numbers.hpp"
#include "evidence/features.hpp"
#include "geo/tile_reader.hpp"
#include "lattice/published_start.hpp"
#include "model/k_means.hpp"
#include "model/published.hpp"
#include "sampling/block_sample.hpp"
#include "sampling/image_checks.hpp"

namespace potters {
namespace {

constexpr int kSampledSpectra = 16000;

/// The new classes that a run is sure to carry.
int fixed_new_classes(const Settings& settings) {
  if (settings.baseline) return settings.baseline->classes;
  return settings.robust ? 0 : settings.options.new_classes;
}

Survey survey_target(Context& context, const PixelSource& image, const TrainedModel& model,
                     const Settings& settings) {
  const auto scope = context.timings.measure(Phase::read);
  const TileGrid grid(image.extent().width, image.extent().height, context.execution.tile_size);
  const Partition candidates =
      candidate_tiles(context.comm, grid, [&](const Window& w) { return image.may_hold_data(w); });
  const RunShape shape = run_shape(model, settings, fixed_new_classes(settings), context.execution.threads);
  const std::int64_t spare = require_memory_early(context.comm, image, candidates, shape);
  // Keeping the bands must not raise the peak, which is the lattice's.
  const bool keeps = 2 * image.bands() < 2 * shape.dimensions + shape.classes;
  return {context.comm, image, candidates, settings.options.seed, keeps ? spare / 2 : 0};
}

RobustSettings robust_settings(const Settings& settings, const std::vector<double>& trust) {
  return {trust, settings.options.epsilon, settings.options.spatial};
}

/// The baseline has no known means to start from. These are the centres of k-means on the unscaled components.
Matrix baseline_centres(const Patch& sample, const Projection& projection, int classes, std::uint64_t seed) {
  const Vector scales = (projection.variances / projection.variances[0]).cwiseSqrt();
  const Matrix points = scales.asDiagonal() * projection.apply(sample_pixels(sample, kSampledSpectra));
  return scales.cwiseInverse().asDiagonal() * k_means(points, classes, seed);
}

void show_progress(Log& log, const Ascent& ascent, const StoppingRule& rule, double pixels, double seconds) {
  const std::size_t sweeps = ascent.elbo.size();
  double fraction = ratio(sweeps, rule.max_sweeps);
  if (sweeps > 2 && rule.tolerance > 0) {
    // The rise falls roughly geometrically, so its logarithm measures the way to the tolerance.
    const double goal = rule.tolerance * (rule.relative ? std::abs(ascent.elbo.back()) : pixels);
    const auto distance = [&](std::size_t s) {
      return std::log(std::max(std::abs(ascent.elbo[s] - ascent.elbo[s - 1]) / goal, 1.0));
    };
    fraction = std::max(fraction, 1 - ratio(distance(sweeps - 1), distance(1)));
  }
  log.progress(fraction, fmt::format("sweep {}  ELBO {:.9g}  {:.1f} Mpixel/s", sweeps, ascent.elbo.back(),
                                     pixels / seconds / 1e6));
}

}  // namespace

RunShape run_shape(const TrainedModel& model, const Settings& settings, int new_classes, int threads) {
  return {model.projection.dimensions(), model.classes() + new_classes,
          (settings.robust ? count(model.robust->gaussians) : model.classes()) + new_classes, threads,
          settings.options.probabilities};
}

Segmenter::Segmenter(Context& context, const PixelSource& image, const TrainedModel& model,
                     const Settings& settings)
    : context_(context),
      image_(image),
      model_(model),
      settings_(settings),
      survey_(survey_target(context, image, model, settings)) {
  const Matrix spectra = sample_pixels(survey_.sample(), kSampledSpectra);
  check_fill(spectra, ImageRole::target, image.name(), context.log);
  check_range(spectra, model, image.name(), context.log);
  context.log.note(fmt::format("{}: {} valid pixels in {} tiles; {} rank(s) of {} thread(s)", image.name(),
                               survey_.valid_pixels(), survey_.partition().tiles().size(), context.comm.size(),
                               context.execution.threads));
}

Alignment Segmenter::choose_alignment() const {
  const SegmentOptions& options = settings_.options;
  Alignment alignment = Alignment::identity(image_.bands());
  if (!options.gain.empty() || !options.offset.empty()) {
    alignment.applied = true;
    if (!options.gain.empty()) alignment.gain = to_vector(options.gain);
    if (!options.offset.empty()) alignment.offset = to_vector(options.offset);
  } else if (settings_.robust && options.align != Align::never) {
    alignment = fit_alignment(model_.robust->radiometry, sample_pixels(survey_.sample(), kSampledSpectra));
    alignment.applied |= options.align == Align::always;
  }
  return alignment;
}

Fit Segmenter::plan() {
  const auto scope = context_.timings.measure(Phase::prepare);
  Fit fit{.legend = model_.legend, .alignment = choose_alignment()};
  fit.projection = fit.alignment.before(model_.projection);
  if (settings_.robust) {
    newcomers_ = discover_classes(to_features(survey_.sample(), fit.projection), model_,
                                  robust_settings(settings_, settings_.trust), settings_.options.new_classes);
  }
  add_new_classes(fit.legend, fixed_new_classes(settings_) + count(newcomers_));
  return fit;
}

std::uint64_t Segmenter::load(const Fit& fit) {
  const auto scope = context_.timings.measure(Phase::read);
  const RunShape shape =
      run_shape(model_, settings_, count(fit.legend) - model_.classes(), context_.execution.threads);
  require_memory(context_.comm, survey_.partition(), shape, image_.name());
  lattice_.emplace(context_.comm, survey_.partition(), shape.dimensions, shape.classes);
  return survey_.deliver(
      [&](int t, const Patch& bands) { lattice_->set_tile(t, to_features(bands, fit.projection)); });
}

Cavi Segmenter::make_cavi(const Fit& fit, Timings& timings) {
  return {*lattice_, survey_.valid_pixels(), fit.projection.log_jacobian(), settings_.rule, timings};
}

void Segmenter::begin(Fit& fit, const std::vector<double>& trust) {
  const auto scope = context_.timings.measure(Phase::prepare);
  const SegmentOptions& options = settings_.options;
  Timings unused;
  Cavi cavi = make_cavi(fit, unused);
  if (settings_.robust) {
    if (std::exchange(begun_, true)) lattice_->clear_shares();
    fit.ascent = cavi.begin_from_spectra(
        settled_mixture(to_features(survey_.sample(), fit.projection), model_, newcomers_,
                        robust_settings(settings_, trust), static_cast<double>(survey_.valid_pixels())),
        0);
    return;
  }

  const Moments target = feature_moments(*lattice_, fit.projection.dimensions());
  Mixture mixture;
  Matrix centres(fit.projection.dimensions(), model_.classes());
  if (const auto& baseline = settings_.baseline) {
    mixture = baseline_mixture(target, baseline->classes, options.spatial == Spatial::none ? 0 : baseline->lambda);
    centres = baseline_centres(survey_.sample(), fit.projection, baseline->classes, options.seed);
  } else {
    mixture = published_mixture(model_, target, trust, options.new_classes, options.epsilon, options.spatial);
    for (int k = 0; k < model_.classes(); ++k) centres.col(k) = model_.posteriors[k].mean;
  }
  start_from_distances(*lattice_, mixture, centres, fit.projection.variances, options.seed);
  fit.ascent = cavi.begin(std::move(mixture));
}

void Segmenter::ascend(Fit& fit, Checkpoints* checkpoints) {
  Cavi cavi = make_cavi(fit, context_.timings);
  const std::optional<double>& interval = settings_.options.checkpoint_every;
  Stopwatch since_checkpoint;
  const auto ask = [&] { return Requests{interval && since_checkpoint.seconds() >= *interval, stop_requested()}; };

  while (!cavi.finished(fit.ascent)) {
    const Stopwatch watch;
    const Requests requests = cavi.sweep(fit.ascent, ask);
    context_.timings.add(Phase::sweeps, watch.seconds());
    show_progress(context_.log, fit.ascent, settings_.rule, static_cast<double>(survey_.valid_pixels()),
                  watch.seconds());
    if (checkpoints == nullptr || !(requests.checkpoint || requests.stop)) continue;

    if (requests.stop) checkpoints->save_and_stop(*lattice_, fit);
    checkpoints->save(*lattice_, fit);
    since_checkpoint.lap();
  }
}

}  // namespace potters
