#include "method/stages/target_evidence.hpp"

#include "base/core/numbers.hpp"
#include "geo/legend/label_meaning.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/guidance/points_term.hpp"
#include "method/layers/layer_inputs.hpp"
#include "method/layers/layer_term.hpp"
#include "method/prior/prior_term.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// A run that resumes after its fit has drawn no sample yet.
const Survey& with_sample_of_gaps(Survey& survey) {
  if (survey.has_gaps()) survey.draw_sample(true);
  return survey;
}

}  // namespace

TargetEvidence::TargetEvidence(const Communicator& comm, Survey& survey, const TrainedModel& model, const Fit& fit,
                               const TargetKnowledge& known)
    : gaps_(gap_model_of(model, with_sample_of_gaps(survey))), evidence_(model, fit, gaps_, survey.extent()) {
  LayerTerm* of_model = nullptr;
  if (const LayerSet* layers = known.layers) {
    auto term = std::make_unique<LayerTerm>(*layers, model.robust->layers, fit.forest_classes,
                                            fit.ascent.mixture.known_classes);
    of_model = term.get();
    evidence_.add(std::move(term));
    for (int l = 0; l < layers->size(); ++l)
      layer_uses_.push_back({layers->file(l).name(), layers->covered_share(l),
                             l < count(model.layers()) ? std::optional(model.layers()[l].weight) : std::nullopt});
  }
  if (const TargetLabels* labels = known.labels) {
    const PointEvidence seen(comm, survey, evidence_, labels->points(), model, count(fit.legend));
    std::unique_ptr<Term> own_layers;
    const auto with_layers = [&](Lessons& lessons) {
      own_layers = learn_own_layers(comm, survey, *known.layers, lessons);
    };
    auto term = std::make_unique<PointsTerm>(comm, *labels, seen, *model.robust, fit,
                                             of_model != nullptr ? with_layers : FurtherTerm());
    guidance_ = term->guidance();
    evidence_.add(std::move(term));
    if (of_model != nullptr && guidance_->trust == 0) {
      of_model->silence();
      for (LayerUse& use : layer_uses_) use.weight.reset();
    }
    if (own_layers) evidence_.add(std::move(own_layers));
  }
  if (known.prior != nullptr) add_prior(comm, survey, fit.legend, known);
}

std::unique_ptr<Term> TargetEvidence::learn_own_layers(const Communicator& comm, const Survey& survey,
                                                       const LayerSet& layers, Lessons& lessons) {
  const PointPicker picker(lessons.pixels, survey.partition());
  std::vector<Patch> inputs;
  for (int l = 0; l < layers.size(); ++l) inputs.push_back(layer_inputs_at(comm, layers, l, picker));
  std::vector<LayerModel> models = learn_layers(comm, layers, inputs, lessons, 0);
  for (int l = 0; l < layers.size(); ++l) layer_uses_[l].own_weight = models[l].weight;
  const auto classes = static_cast<int>(lessons.held_out.rows());
  return std::make_unique<LayerTerm>(layers, std::move(models), first_classes(classes), classes);
}

void TargetEvidence::add_prior(const Communicator& comm, const Survey& survey, const Legend& legend,
                               const TargetKnowledge& known) {
  const PriorMap& prior = *known.prior;
  const PriorTrust trust(comm, survey, evidence_, prior, count(legend));
  PriorUse& use = prior_use_.emplace(PriorUse{&prior, trust.holds, trust.overall});
  std::vector odds(prior.legend().size(), known.prior_odds);
  for (int m = 0; m < count(odds); ++m) {
    const LandClass& entry = prior.legend()[m];
    for (const auto& [name, given] : known.class_odds) {
      if (index_of_name({entry}, name) == 0 || name == std::to_string(entry.code)) odds[m] = given;
    }
    if (odds[m]) use.holds[m] = *odds[m] / (1 + *odds[m]);
  }
  use.is_dropped =
      trust.overall < tuning::kLeastHolding && std::ranges::count(odds, std::optional<double>()) == count(odds);
  std::optional<ChangeDetector> detector;
  if (prior.has_earlier_image())
    detector.emplace(comm, ChangeDetector::Target{survey, survey.sampled_blocks(), survey.partition()},
                     prior.earlier_image());
  if (detector && !detector->shows_the_place()) detector.reset();
  if (detector) use.compared_share = detector->compared_share();
  evidence_.add(std::make_unique<PriorTerm>(
      prior, trust, PriorTerm::Witnesses{odds, std::move(detector), known.labels, use.is_dropped}, legend));
}

}  // namespace potters
