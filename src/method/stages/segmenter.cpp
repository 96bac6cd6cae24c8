#include "method/stages/segmenter.hpp"

#include <cmath>
#include <numeric>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/numerics/k_means.hpp"
#include "base/parallel/machine.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/adaptation/births.hpp"
#include "method/adaptation/posterior_update.hpp"
#include "method/features/features.hpp"
#include "method/lattice/published_start.hpp"
#include "method/records/published.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/image_checks.hpp"
#include "method/zones/zone_search.hpp"

namespace potters {
namespace {

constexpr int kSampledSpectra = 16000;

/// The new classes that a run is sure to carry.
int fixed_new_classes(const Settings& settings) {
  if (settings.baseline) return settings.baseline->classes;
  return settings.robust ? 0 : settings.options.new_classes;
}

Survey survey_target(Context& context, const PixelSource& image, const TrainedModel& model,
                     const Settings& settings, const ScratchSpace& scratch) {
  const auto scope = context.timings.measure(Phase::read);
  const TileGrid grid(image.extent().width, image.extent().height, context.execution.tile_size);
  const Partition candidates =
      candidate_tiles(context.comm, grid, [&](const Window& w) { return image.may_hold_data(w); });
  const RunShape shape = run_shape(image, model, settings, fixed_new_classes(settings), context.execution.threads);
  return {context.comm, image, candidates, settings.options.seed,
          require_room_early(context, scratch, image, candidates, shape)};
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

RunShape run_shape(const PixelSource& image, const TrainedModel& model, const Settings& settings, int new_classes,
                   int threads) {
  const int dimensions = model.projection.dimensions();
  return {{settings.robust ? 0 : dimensions, model.classes() + new_classes},
          model.projection.bands(),
          dimensions,
          (settings.robust ? count(model.robust->gaussians) : model.classes()) + new_classes,
          threads,
          settings.options.probabilities,
          reading_bytes(image)};
}

Segmenter::Segmenter(Context& context, const PixelSource& image, const TrainedModel& model,
                     const Settings& settings, ScratchSpace scratch, TargetLabels* labels)
    : context_(context),
      model_(model),
      settings_(settings),
      image_(image),
      scratch_(std::move(scratch)),
      survey_(survey_target(context, image, model, settings, scratch_)),
      labels_(labels) {
  if (labels != nullptr) labels->scan(context, survey_);
  const Matrix spectra = sample_pixels(survey_.sample(), kSampledSpectra);
  check_fill(spectra, ImageRole::target, image, context.log);
  check_range(spectra, model, image.name(), context.log);
  context.log.note(fmt::format("{}: {} valid pixels in {} tiles; {} rank(s) of {} thread(s)", image.name(),
                               survey_.valid_pixels(), survey_.partition().tiles().size(), context.comm.size(),
                               context.execution.threads));
}

Zoning Segmenter::choose_zones() const {
  const SegmentOptions& options = settings_.options;
  Alignment given = Alignment::identity(survey_.bands());
  given.applied = !options.gain.empty() || !options.offset.empty();
  if (!options.gain.empty()) given.gain = to_vector(options.gain);
  if (!options.offset.empty()) given.offset = to_vector(options.offset);
  if (given.applied || !settings_.robust || options.align == Align::never) return {{given}};

  const bool always = options.align == Align::always;
  const Alignment whole = align_whole(*model_.robust, survey_.sample(), always);
  return options.one_zone ? Zoning{{whole}} : find_zones(context_.comm, survey_, *model_.robust, whole, always);
}

Fit Segmenter::prior_fit(Zoning zoning, const std::vector<double>& trust) const {
  const SegmentOptions& options = settings_.options;
  const RobustModel& robust = *model_.robust;
  Fit fit{.legend = named_ ? named_->legend : model_.legend, .alignment = zoning.zones.front()};
  fit.zoning = std::move(zoning);
  fit.projection = fit.alignment.before(model_.projection);
  Mixture& mixture = fit.ascent.mixture = robust_mixture(
      model_, newcomers_, static_cast<double>(survey_.valid_pixels()), {trust, options.epsilon, options.spatial});
  fit.forest_classes.assign(robust.forest.classes, -1);
  std::iota(fit.forest_classes.begin(), fit.forest_classes.end() - robust.unlabelled_kinds(), 0);
  for (int n = 0; n < count(newcomers_); ++n) {
    if (newcomers_[n].kind >= 0) fit.forest_classes[model_.classes() + newcomers_[n].kind] = model_.classes() + n;
  }
  if (named_) {
    mixture = named_->regroup(mixture);
    for (int& k : fit.forest_classes) k = k < 0 ? k : named_->places[k];
  }
  add_new_classes(fit.legend, mixture.classes() - count(fit.legend));
  return fit;
}

PointViews Segmenter::view_points(const Fit& fit) const {
  return {context_.comm,     survey_, Evidence(model_, fit, survey_.extent()),
          labels_->points(), model_,  count(fit.legend)};
}

Zoning Segmenter::let_points_choose(Zoning zoning) const {
  const SegmentOptions& options = settings_.options;
  if (labels_ == nullptr || options.align != Align::automatic || !options.gain.empty() || !options.offset.empty())
    return zoning;
  const bool aligned = zoning.zones.size() > 1 || zoning.zones.front().applied;
  Zoning other{
      {aligned ? Alignment::identity(survey_.bands()) : align_whole(*model_.robust, survey_.sample(), true)}};
  const auto score = [&](const Zoning& tried) {
    const PointSet points = point_set(*labels_, view_points(prior_fit(tried, settings_.trust)), model_.legend,
                                      model_.classes(), survey_.extent());
    return points.size() == 0 ? 0 : held_out_score(points);
  };
  return score(other) > score(zoning) + 2 * tuning::kClearScore ? other : zoning;
}

Fit Segmenter::plan() {
  const auto scope = context_.timings.measure(Phase::prepare);
  const Zoning zoning = let_points_choose(choose_zones());
  if (!settings_.robust) {
    Fit fit{.legend = model_.legend, .alignment = zoning.zones.front()};
    fit.projection = fit.alignment.before(model_.projection);
    add_new_classes(fit.legend, fixed_new_classes(settings_));
    return fit;
  }
  const int room = kMaxClasses - (labels_ != nullptr ? count(labels_->legend()) : model_.classes());
  newcomers_ = find_new_classes(context_.comm, survey_, Observer(model_, zoning, survey_.extent()), model_,
                                std::min(room, settings_.options.new_classes));
  if (labels_ != nullptr)
    named_ = name_classes(*labels_, view_points(prior_fit(zoning, settings_.trust)), model_, newcomers_);
  return prior_fit(zoning, settings_.trust);
}

std::optional<Calibration> Segmenter::calibration() const {
  if (!settings_.robust || settings_.options.raw_probabilities) return std::nullopt;
  return guidance_ ? guidance_->calibration : model_.robust->calibration;
}

void Segmenter::load(const Fit& fit) {
  const auto scope = context_.timings.measure(fit.stores_evidence() ? Phase::evidence : Phase::read);
  RunShape shape =
      run_shape(image_, model_, settings_, count(fit.legend) - model_.classes(), context_.execution.threads);
  shape.contents.dimensions = fit.stores_evidence() ? 0 : fit.projection.dimensions();
  shape.note_bytes += (fit.zoning.districts.empty() ? 0 : 2) + (std::ranges::max(survey_.gaps()) > 0 ? 2 : 0);
  shape.reads_again = survey_.reads_again();
  lattice_.reset();
  notes_.reset();
  release_free_memory();
  const TileRoom room = find_room(context_, scratch_, survey_.partition(), shape, survey_.name());
  lattice_.emplace(context_.comm, survey_.partition(), shape.contents, room);
  elbo_offset_ = fit.projection.log_jacobian() * static_cast<double>(survey_.valid_pixels());
  if (!fit.stores_evidence()) {
    survey_.for_each_tile(
        0, [&](int t, const Patch& bands) { lattice_->set_tile(t, to_features(bands, fit.projection)); });
    elbo_offset_ *= settings_.robust ? fit.ascent.mixture.likelihood_weight : 1;
    return;
  }

  if (count(fit.forest_classes) != model_.robust->forest.classes ||
      fit.projection.dimensions() != model_.projection.dimensions())
    throw bad_input("the checkpoint does not fit its own model, so it is damaged; delete it to start afresh");
  Evidence evidence(model_, fit, survey_.extent());
  if (labels_ != nullptr) {
    auto term = std::make_unique<PointsTerm>(*labels_, view_points(fit), *model_.robust, fit, survey_.extent());
    guidance_ = term->guidance();
    evidence.add(std::move(term));
  }
  std::vector<double> offsets(lattice_->tile_count());
  context_.comm.agree([&] { notes_.emplace(count(offsets), context_.execution.tile_size, room); });
  survey_.for_each_tile(evidence.margin(), [&](int t, Patch bands) {
    TileEvidence made = evidence.of_tile(std::move(bands));
    lattice_->set_tile(t, made.nats);
    offsets[t] = made.offset;
    notes_->put(t, std::move(made.notes));
  });
  const Mixture& mixture = fit.ascent.mixture;
  elbo_offset_ = mixture.likelihood_weight * elbo_offset_ - mixture.divergence_from_prior() +
                 lattice_->sum_over_tiles(1, [&](int t, std::span<double> sum) { sum[0] = offsets[t]; }).front();
}

Cavi Segmenter::make_cavi(Timings& timings) {
  return {*lattice_, survey_.valid_pixels(), elbo_offset_, settings_.rule, timings};
}

void Segmenter::begin(Fit& fit, const std::vector<double>& trust) {
  if (!settings_.robust) return begin_published(fit, trust);
  Mixture& mixture = fit.ascent.mixture = prior_fit(fit.zoning, trust).ascent.mixture;
  {
    const auto scope = context_.timings.measure(Phase::posterior);
    update_posterior(context_.comm, survey_, Observer(model_, fit.zoning, survey_.extent()), *model_.robust,
                     settings_.options.full_sweeps, mixture);
  }
  load(fit);
  const auto scope = context_.timings.measure(Phase::prepare);
  Timings unused;
  fit.ascent = make_cavi(unused).begin_alone(mixture);
}

void Segmenter::begin_published(Fit& fit, const std::vector<double>& trust) {
  if (!lattice_) load(fit);
  const auto scope = context_.timings.measure(Phase::prepare);
  const SegmentOptions& options = settings_.options;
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
  Timings unused;
  fit.ascent = make_cavi(unused).begin(std::move(mixture));
}

void Segmenter::ascend(Fit& fit, Checkpoints* checkpoints) {
  Cavi cavi = make_cavi(context_.timings);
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
