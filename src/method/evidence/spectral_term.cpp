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
  const auto unlikeness = [&](int classes) {
    std::vector<float> values = largest_of(opinion.logits, classes);
    for (float& value : values) {
      const float deficit = std::max(typical_ - value, 0.0F);
      value = deficit / (deficit + dimensions);
    }
    return values;
  };
  opinion.novelty = unlikeness(known_classes_);
  // A pixel that a new class explains is novel, but not in doubt.
  const std::vector<float> unlike =
      known_classes_ == opinion.logits.bands ? opinion.novelty : unlikeness(opinion.logits.bands);
  const std::vector<float> information = seen.features.information();
  for (std::size_t p = 0; p < opinion.doubt.size(); ++p)
    opinion.doubt[p] += tuning::kPixelDoubt * (unlike[p] + 1 - information[p]);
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
