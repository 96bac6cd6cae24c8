#include "method/evidence/spectral_term.hpp"

#include <algorithm>

#include "method/kernel/planes.hpp"
#include "method/records/robust.hpp"
#include "method/records/tuning.hpp"

namespace potters {

SpectralTerm::SpectralTerm(const Mixture& mixture, const RobustModel& robust)
    : densities_(expected_gaussians(mixture), mixture.classes(), robust.tails),
      known_classes_(mixture.known_classes),
      typical_(static_cast<float>(robust.typicality.low + robust.typicality.spread)) {
  for (const double field : mixture.field) priors_.push_back(static_cast<float>(field / mixture.likelihood_weight));
}

void SpectralTerm::add_priors(Patch& densities) const {
  for (int k = 0; k < densities.bands; ++k) {
    const float prior = priors_[k];
    for (float& value : densities.band(k)) value += prior;
  }
}

void SpectralTerm::add(const Observation& seen, Opinion& opinion) const {
  opinion.logits = densities_.evaluate(seen.features);
  const auto dimensions = static_cast<float>(seen.features.values.bands);
  opinion.novelty = largest_of(opinion.logits, known_classes_);
  for (float& value : opinion.novelty) {
    const float deficit = std::max(typical_ - value, 0.0F);
    value = deficit / (deficit + dimensions);
  }
  add_priors(opinion.logits);
}

std::vector<Moments> SpectralTerm::statistics(const Features& features) const {
  Patch posterior = densities_.evaluate(features);
  add_priors(posterior);
  softmax(posterior);
  Patch shares = pool(posterior, tuning::kPoolRadius);
  sharpen(shares, posterior.cropped(shares.window));
  return densities_.moments(features.cropped(shares.window), &shares);
}

}  // namespace potters
