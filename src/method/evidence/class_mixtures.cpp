#include "method/evidence/class_mixtures.hpp"

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "method/kernel/blending.hpp"
#include "method/kernel/probabilities.hpp"
#include "method/records/robust.hpp"

namespace potters {
namespace {

/// `values` come as the logarithm of the best known class's share of their `log_densities`.
POTTERS_WIDE_LOOPS void to_novelty(const float* log_densities, float typical, float dimensions,
                                   std::span<float> values) {
  for (std::size_t p = 0; p < values.size(); ++p) {
    const float deficit = std::max(typical - (log_densities[p] + values[p]), 0.0F);
    values[p] = deficit / (deficit + dimensions);
  }
}

}  // namespace

ClassMixtures::ClassMixtures(const Mixture& mixture, const RobustModel& robust)
    : densities_(expected_gaussians(mixture), mixture.classes(), robust.tails),
      dimensions_(mixture.dimensions()),
      typical_(static_cast<float>(robust.typicality.low + robust.typicality.spread)) {
  assert(mixture.known_classes > 0);
  for (int end = mixture.known_classes; end <= mixture.classes(); ++end) group_ends_.push_back(end);
  for (const double field : mixture.field)
    log_priors_.push_back(static_cast<float>(field / mixture.likelihood_weight));
}

ClassMixtures::Planes ClassMixtures::add_to(Pipeline& pipeline, const FeaturePlanes& feature_planes) const {
  Step& mixtures = pipeline.add("mixtures");
  const FeatureInput features(mixtures, feature_planes);
  const auto of_groups = mixtures.makes(count(group_ends_));
  const auto within_groups = mixtures.makes(densities_.classes());
  mixtures.on_strip = [=, this, &evaluator = mixtures.keeps<DensityEvaluator>(densities_)](const Window& strip) {
    evaluator.evaluate(features(strip), group_ends_, of_groups(strip), within_groups(strip));
  };

  Step& priors = pipeline.add("class priors");
  const auto log_densities = priors.reads(of_groups);
  const auto shares = priors.reads(within_groups);
  const auto likelihoods = priors.makes(shares.bands());
  const auto log_scale = priors.makes();
  priors.on_strip = [=, this](const Window& strip) {
    apply_priors(log_densities(strip), shares(strip), log_priors_, likelihoods(strip), log_scale(strip).values);
  };
  return {likelihoods, log_scale, add_novelty(pipeline, of_groups, within_groups)};
}

Plane<float> ClassMixtures::add_novelty(Pipeline& pipeline, Plane<float> of_groups,
                                        Plane<float> within_groups) const {
  Step& step = pipeline.add("novelty");
  const auto log_densities = step.reads(of_groups);
  const auto shares = step.reads(within_groups);
  const auto novelty = step.makes();
  step.on_strip = [=, this, &unused = step.keeps<RunBuffer<float>>()](const Window& strip) {
    const FloatRun out = novelty(strip);
    find_likeliest(shares(strip).some_bands(0, group_ends_.front()), unused.reshape(1, out.pixels).values,
                   out.values);
    take_logarithms(out, out);
    to_novelty(log_densities(strip).values, typical_, static_cast<float>(dimensions_),
               {out.values, out.values + out.pixels});
  };
  return novelty;
}

}  // namespace potters
