#include "adaptation/discovery.hpp"

#include <algorithm>

#include "adaptation/birth_proposal.hpp"
#include "core/numbers.hpp"

namespace potters {
namespace {

SampleFit fit_sample(const Patch& sample, const TrainedModel& model, const std::vector<Gaussian>& newcomers,
                     const RobustSettings& settings, SampleFit::Parameters parameters) {
  return {sample, robust_mixture(model, *model.robust, newcomers, sample.valid_pixels(), settings), parameters};
}

/// The new classes as an adapted fit leaves them, each weighted by the share of the pixels that it won.
std::vector<Gaussian> adapted_newcomers(const Patch& sample, const SampleFit& fit) {
  std::vector<double> pixels(fit.mixture.classes());
  for (int p = 0; p < sample.pixels(); ++p) pixels[fit.classes[p]] += sample.valid[p];
  std::vector<Gaussian> newcomers;
  for (const Component& c : fit.mixture.components) {
    if (c.owner < fit.mixture.known_classes) continue;
    newcomers.push_back(
        {c.owner, pixels[c.owner] / sample.valid_pixels(), c.posterior.mean, c.posterior.covariance()});
  }
  return newcomers;
}

/// Merges away one new class that has won too little, or that the likelihood can hardly tell from another Gaussian.
/// Returns whether there was one.
bool merge_one(std::vector<Gaussian>& newcomers, const Mixture& mixture) {
  constexpr double kLeastLoss = 0.25;  // Two round classes 1.6 standard deviations apart.
  for (auto newcomer = newcomers.rbegin(); newcomer != newcomers.rend(); ++newcomer) {
    const auto twin = std::ranges::find_if(mixture.components, [&](const Component& other) {
      return other.owner < newcomer->owner &&
             merge_loss(*newcomer, {.mean = other.posterior.mean, .covariance = other.posterior.covariance()}) <
                 kLeastLoss;
    });
    if (twin == mixture.components.end() && newcomer->weight >= kLeastNewShare) continue;

    // A known class takes the pixels back as it adapts; another new class takes them over here.
    if (twin != mixture.components.end() && twin->owner >= mixture.known_classes && newcomer->weight > 0) {
      Gaussian& heir = newcomers[twin->owner - mixture.known_classes];
      Moments both = Moments{1, heir.mean, heir.covariance}.scaled(heir.weight);
      both += Moments{1, newcomer->mean, newcomer->covariance}.scaled(newcomer->weight);
      heir = {heir.owner, both.count, both.mean, both.scatter / both.count};
    }
    newcomers.erase(std::next(newcomer).base());
    return true;
  }
  return false;
}

}  // namespace

std::vector<Gaussian> discover_classes(const Patch& sample, const TrainedModel& model,
                                       const RobustSettings& settings, int most) {
  std::vector<Gaussian> newcomers;
  // The known classes stay frozen meanwhile: free to move, they would stretch over what is new.
  while (count(newcomers) < most) {
    const SampleFit fit = fit_sample(sample, model, newcomers, settings, SampleFit::Parameters::frozen);
    const auto newcomer = propose_birth(explain_squares(sample, fit), fit.mixture, *model.robust);
    if (!newcomer) break;
    newcomers.push_back(*newcomer);
  }
  while (!newcomers.empty()) {
    for (Gaussian& newcomer : newcomers) newcomer.weight = std::max(newcomer.weight, kLeastNewShare);
    const SampleFit fit = fit_sample(sample, model, newcomers, settings, SampleFit::Parameters::adapted);
    newcomers = adapted_newcomers(sample, fit);
    if (!merge_one(newcomers, fit.mixture)) break;
  }
  return newcomers;
}

Mixture settled_mixture(const Patch& sample, const TrainedModel& model, const std::vector<Gaussian>& newcomers,
                        const RobustSettings& settings, double pixels) {
  const Mixture settled = fit_sample(sample, model, newcomers, settings, SampleFit::Parameters::adapted).mixture;
  Mixture mixture = robust_mixture(model, *model.robust, newcomers, pixels, settings);
  for (int g = 0; g < count(mixture.components); ++g) {
    Niw& start = mixture.components[g].posterior;
    start.mean = settled.components[g].posterior.mean;
    start.scale = start.degrees * settled.components[g].posterior.covariance();
  }
  return mixture;
}

}  // namespace potters
