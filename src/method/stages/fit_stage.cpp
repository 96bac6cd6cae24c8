#include <numeric>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/stretches.hpp"
#include "geo/legend/label_meaning.hpp"
#include "method/adaptation/births.hpp"
#include "method/adaptation/posterior_update.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/guidance/naming.hpp"
#include "method/guidance/points_term.hpp"
#include "method/records/robust.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/image_checks.hpp"
#include "method/stages/stages.hpp"
#include "method/zones/views.hpp"
#include "method/zones/zone_search.hpp"
#include "method/zones/zoning_parts.hpp"

namespace potters {
namespace {

/// That of --gain and --offset; not applied if neither is given.
Alignment given_alignment(const SegmentOptions& options, int bands) {
  Alignment given = Alignment::identity(bands);
  given.applied = !options.gain.empty() || !options.offset.empty();
  if (!options.gain.empty()) given.gain = to_vector(options.gain);
  if (!options.offset.empty()) given.offset = to_vector(options.offset);
  return given;
}

/// The steps of the robust preset's fit. All are collective.
struct FitSteps {
  const Communicator& comm;
  const Settings& settings;
  const Survey& survey;
  const TrainedModel& model;
  const TargetLabels* labels;
  GapModel gaps = gap_model_of(model, survey);

  [[nodiscard]] FeatureMap feature_map(const Zoning& zoning) const {
    return {gaps, model.robust->radiometry, zoning, survey.extent()};
  }
  [[nodiscard]] Evidence evidence(const Fit& fit) const { return {model, fit, gaps, survey.extent()}; }

  /// A fit with every Gaussian at its prior. `named` is null unless the target's labels have settled the classes.
  [[nodiscard]] Fit prior_fit(Zoning zoning, const std::vector<Newcomer>& newcomers = {},
                              const NamedClasses* named = nullptr) const {
    const RobustModel& robust = *model.robust;
    Fit fit{.legend = named != nullptr ? named->legend : model.legend, .alignment = zoning.zones.front()};
    fit.zoning = std::move(zoning);
    fit.projection = fit.alignment.before(model.projection);
    Mixture& mixture = fit.ascent.mixture =
        robust_mixture(model, newcomers, static_cast<double>(survey.valid_pixels()),
                       {settings.trust, settings.options.epsilon, settings.options.spatial});
    fit.forest_classes.assign(robust.forest.classes, -1);
    std::iota(fit.forest_classes.begin(), fit.forest_classes.end() - robust.unlabelled_kinds(), 0);
    for (int n = 0; n < count(newcomers); ++n) {
      if (newcomers[n].kind >= 0) fit.forest_classes[model.classes() + newcomers[n].kind] = model.classes() + n;
    }
    if (named != nullptr) {
      mixture = named->regroup(mixture);
      for (int& k : fit.forest_classes) k = k < 0 ? k : named->places[k];
    }
    add_new_classes(fit.legend, mixture.classes() - count(fit.legend));
    return fit;
  }

  [[nodiscard]] PointEvidence evidence_at_points(const Fit& fit) const {
    return {comm, survey, evidence(fit), labels->few_points(), model, count(fit.legend)};
  }

  /// The zones with every fitted alignment favoured by so many nats.
  [[nodiscard]] Zoning favouring_fitted(Zoning zoning, double log_odds) const {
    for (int z = 0; comm.is_root() && z < count(zoning.zones); ++z) zoning.favour_fitted(z, log_odds);
    return deal_zoning(comm, std::move(zoning), survey.partition());
  }
  [[nodiscard]] Zoning in_one_view(const Zoning& zoning, bool fitted) const {
    constexpr double kOverwhelming = 100;
    return favouring_fitted(zoning, fitted ? kOverwhelming : -kOverwhelming);
  }

  [[nodiscard]] double score_by_points(const Zoning& zoning) const {
    const PointSet points =
        point_set(*labels, evidence_at_points(prior_fit(zoning)), model.legend, model.classes());
    return points.size() == 0 ? 0 : held_out_score(points, held_out_predictions(comm, points));
  }

  [[nodiscard]] Zoning choose_zones() const {
    const SegmentOptions& options = settings.options;
    const RobustModel& robust = *model.robust;
    Zoning given{{given_alignment(options, survey.bands())}};
    if (given.zones.front().applied || options.align == Align::never) return given;
    const bool always = options.align == Align::always;
    if (labels != nullptr && !always && taught_the_model(*labels, evidence_at_points(prior_fit(given)), robust))
      return given;

    const Alignment whole = fit_whole_alignment(comm, robust, survey.sample());
    Zoning zoning = with_both_views(comm, {{whole}}, robust, survey);
    if (!options.one_zone) {
      const Zoning zones = find_zones(comm, survey, robust, always ? whole : zoning.zones.front(), whole);
      if (comm.total(count(zones.districts)) > 0) zoning = with_both_views(comm, zones, robust, survey);
    }
    if (always) return in_one_view(zoning, true);
    if (labels == nullptr) return zoning;
    const double of_fitted = score_by_points(in_one_view(zoning, true));
    const double of_plain = score_by_points(in_one_view(zoning, false));
    return favouring_fitted(zoning, tuning::kViewByPoints * (of_fitted - of_plain));
  }

  /// Views that hardly differ are not worth a second look at every pixel.
  void compare_views(Fit& fit) const {
    if (fit.zoning.second_weight() == 0) return;
    fit.disagreement = measure_disagreement(comm, survey, evidence(fit));
    if (fit.disagreement < tuning::kLeastViewEffect) fit.zoning.neglect_second_views();
  }

  [[nodiscard]] Fit find_classes(const Zoning& zoning) const {
    const int room = kMaxClasses - (labels != nullptr ? count(labels->legend()) : model.classes());
    std::vector<Newcomer> newcomers =
        find_new_classes(comm, survey, feature_map(zoning), model, std::min(room, settings.options.new_classes));
    if (labels == nullptr) return prior_fit(zoning, newcomers);
    const NamedClasses named =
        name_classes(*labels, evidence_at_points(prior_fit(zoning, newcomers)), model, newcomers);
    return prior_fit(zoning, newcomers, &named);
  }

  /// Takes the step after the one that a fit has reached, or the first.
  [[nodiscard]] Fit next(std::optional<Fit> fit) const {
    if (!fit) {
      fit = prior_fit(choose_zones());
      fit->step = Fit::Step::zones;
    } else if (fit->step == Fit::Step::zones) {
      fit = find_classes(fit->zoning);
      fit->step = Fit::Step::classes;
    } else {
      auto [mixture, settled] = update_posterior(comm, survey, feature_map(fit->zoning), *model.robust,
                                                 settings.options.full_sweeps, fit->ascent.mixture);
      fit->ascent.mixture = std::move(mixture);
      if (++fit->passes == tuning::kIterations || settled) {
        compare_views(*fit);
        fit->step = Fit::Step::posterior;
      }
    }
    return std::move(*fit);
  }
};

/// The published preset fits as it sweeps, so it has only its classes yet.
Fit published_fit(const Settings& settings, const TrainedModel& model) {
  Fit fit{.legend = model.legend, .alignment = given_alignment(settings.options, model.projection.bands())};
  fit.projection = fit.alignment.before(model.projection);
  add_new_classes(fit.legend, settings.fixed_new_classes());
  return fit;
}

/// Brings a stored fit into the features of the model, and to its forest. They differ only if `run` has trained it
/// anew since an earlier release wrote the checkpoint.
Fit adapted_to(const TrainedModel& model, Fit fit) {
  const Projection own = fit.alignment.before(model.projection);
  if (own.bands() != fit.projection.bands())
    throw bad_input("the checkpoint does not fit its own model, so it is damaged; delete it to start afresh");
  if (own.dimensions() != fit.projection.dimensions() || !own.weights.isApprox(fit.projection.weights)) {
    const Matrix map = own.weights * fit.projection.loadings;
    const Vector shift = own.weights * (fit.projection.centre - own.centre);
    for (Component& component : fit.ascent.mixture.components) {
      for (Niw* niw : {&component.prior, &component.posterior}) {
        const Moments moved = Moments{1, niw->mean, niw->scale}.transformed(map, shift);
        *niw = {moved.mean, niw->mean_weight, niw->degrees, moved.scatter};
      }
    }
    fit.projection = own;
  }
  if (count(fit.forest_classes) != model.robust->forest.classes) {
    fit.forest_classes.assign(model.robust->forest.classes, -1);
    for (int k = 0; k < std::min(model.classes(), count(fit.forest_classes)); ++k)
      fit.forest_classes[k] = index_of_code(fit.legend, model.legend[k].code);
  }
  return fit;
}

}  // namespace

Fit fit_stage(const Run& run, Survey& survey, const TrainedModel& model, const TargetLabels* labels) {
  enter_stage("fit");
  Context& context = run.context;
  const std::optional<CheckpointHeader>& earlier = run.checkpoints.earlier();
  std::optional<Fit> fit = earlier ? earlier->fit : std::nullopt;
  if (fit) fit->zoning = deal_zoning(context.comm, std::move(fit->zoning), survey.partition());
  if (fit && fit->step == Fit::Step::posterior) return run.settings.robust ? adapted_to(model, *fit) : *fit;

  const Stoppable stoppable(run.stop_flag);
  {
    const auto scope = context.timings.measure(Phase::read);
    survey.prepare_passes(run.settings.robust);
    const Matrix spectra = sample_pixels(survey.sample(), kSampledSpectra);
    check_fill(spectra, ImageRole::target, run.image, context.log);
    check_range(spectra, model, run.image.name(), context.log);
  }
  if (!run.settings.robust) return published_fit(run.settings, model);

  const FitSteps steps{context.comm, run.settings, survey, model, labels};
  while (!fit || fit->step != Fit::Step::posterior) {
    const Stopwatch watch;
    const Phase phase = fit && fit->step == Fit::Step::classes ? Phase::posterior : Phase::prepare;
    fit = steps.next(std::move(fit));
    context.timings.add(phase, watch.seconds());
    run.checkpoints.reach(*fit);
  }
  return std::move(*fit);
}

}  // namespace potters
