#include "method/stages/lattice_inputs.hpp"

#include "base/core/wide_loops.hpp"
#include "method/kernel/blending.hpp"
#include "method/records/tuning.hpp"
#include "method/rules/rule_steps.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/image_checks.hpp"

namespace potters {
namespace {

/// The one logarithm of each class's likelihood, times the likelihood's weight.
LatticeInputs add_tempering(Pipeline& pipeline, const EvidencePlanes& planes, double weight) {
  Step& step = pipeline.add("tempering");
  const auto likelihoods = step.reads(planes.likelihoods);
  const auto log_scale = step.reads(planes.log_scale);
  const auto valid = step.reads(planes.image.valid);
  const auto nats = step.makes(likelihoods.bands());
  const auto offsets = step.makes();
  step.on_strip = [=](const Window& strip) {
    temper(likelihoods(strip), log_scale(strip).values, valid(strip).values, static_cast<float>(weight),
           nats(strip), offsets(strip).values);
  };
  return {nats, offsets};
}

POTTERS_WIDE_LOOPS void weigh_given(ConstFloatRun given, float floor, const Vector& odds, FloatRun likelihoods) {
  for (int k = 0; k < given.bands; ++k) {
    std::transform(
        given.band(k), given.band(k) + given.pixels, likelihoods.band(k),
        [=, own = static_cast<float>(odds[k])](float value) { return own * (value > 0 ? value + floor : floor); });
  }
}

}  // namespace

InputSteps model_inputs(const Evidence& evidence, const Mixture& mixture) {
  return [&evidence, weight = mixture.likelihood_weight](Pipeline& pipeline, const ImagePlanes& image) {
    const EvidencePlanes planes = evidence.add_to(pipeline, image);
    LatticeInputs inputs = add_tempering(pipeline, planes, weight);
    inputs.noted = planes;
    return inputs;
  };
}

InputSteps feature_inputs(const Projection& projection) {
  return [projection](Pipeline& pipeline, const ImagePlanes& image) {
    return LatticeInputs{add_plain_features(pipeline, image.bands, projection)};
  };
}

InputSteps given_inputs(Survey& survey, const Mixture& mixture) {
  survey.prepare_passes();
  // No class is quite ruled out, as a forest's count of no votes would have it.
  const float floor = tuning::kLeastProbability / static_cast<float>(survey.bands());
  // The probabilities favour the common classes, and so does the lattice, which would count that twice. So a class
  // keeps only the power of its share that it has in potters' own forest.
  const double power = mixture.interactions.isZero() ? 0 : tuning::kForestSharePower - 1;
  const Vector odds = (sample_pixels(survey.sample(), kSampledSpectra).rowwise().mean().array() + floor).pow(power);
  return [=, weight = mixture.likelihood_weight](Pipeline& pipeline, const ImagePlanes& image) {
    Step& step = pipeline.add("given probabilities");
    const auto given = step.reads(image.bands);
    const auto likelihoods = step.makes(given.bands());
    step.on_strip = [=](const Window& strip) { weigh_given(given(strip), floor, odds, likelihoods(strip)); };
    return add_tempering(pipeline, {.image = image, .likelihoods = likelihoods}, weight);
  };
}

InputSteps ruled_inputs(InputSteps steps, const RuleSet* rules, const Legend& legend) {
  if (rules == nullptr) return steps;
  return [steps = std::move(steps), rules, &legend](Pipeline& pipeline, const ImagePlanes& image) {
    const LatticeInputs free = steps(pipeline, image);
    const auto [nats, offsets] =
        add_ruling(pipeline, {free.values, free.offsets}, rules->add_to(pipeline, legend).allowed);
    return LatticeInputs{nats, offsets, free.noted};
  };
}

}  // namespace potters
