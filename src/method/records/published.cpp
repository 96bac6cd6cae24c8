#include "method/records/published.hpp"

#include "method/model/pseudo_likelihood.hpp"

namespace potters {

Mixture published_mixture(const TrainedModel& model, const Moments& target, const std::vector<double>& trust,
                          int new_classes, double epsilon, Spatial spatial) {
  const int known = model.classes();
  const int classes = known + new_classes;
  Mixture mixture{.known_classes = known,
                  .shares = Vector::Constant(classes, (1 - epsilon) / classes),
                  .interactions = model.extended_interactions(classes, spatial)};
  mixture.shares.head(known) += epsilon * model.shares();
  mixture.field = mixture.shares.array().log();
  for (int k = 0; k < classes; ++k) {
    const Niw prior = k < known ? trusted_prior(model.posteriors[k], trust[k]) : vague_prior(target, classes);
    mixture.components.push_back({k, 1, prior, prior});
  }
  return mixture;
}

Mixture baseline_mixture(const Moments& target, int classes, double lambda) {
  Mixture mixture{.shares = Vector::Constant(classes, 1.0 / classes),
                  .field = Vector::Constant(classes, -std::log(classes)),
                  .interactions = uniform_interactions(classes, lambda),
                  .share_prior = 1};
  const Niw prior = vague_prior(target, classes);
  for (int k = 0; k < classes; ++k) mixture.components.push_back({k, 1, prior, prior});
  return mixture;
}

}  // namespace potters
