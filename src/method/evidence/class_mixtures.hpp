#pragma once

#include <vector>

#include "method/evidence/feature_map.hpp"
#include "method/features/densities.hpp"
#include "method/model/mixture.hpp"

namespace potters {

/// The first term of the evidence: each class's mixture over the bands that a pixel has, times the class's prior.
/// Any threads may use it at once, and it must outlive the pipelines that it is added to.
class ClassMixtures {
 public:
  struct Planes {
    Plane<float> likelihoods;  ///< A band a class, divided by exp(`log_scale`).
    Plane<float> log_scale;
    Plane<float> novelty;  ///< How unlike all labelled pixels each is, from 0 to 1.
  };

  ClassMixtures(const Mixture& mixture, const RobustModel& robust);

  [[nodiscard]] Planes add_to(Pipeline& pipeline, const FeaturePlanes& features) const;
  [[nodiscard]] const Densities& densities() const { return densities_; }

 private:
  [[nodiscard]] Plane<float> add_novelty(Pipeline& pipeline, Plane<float> log_densities, Plane<float> shares) const;

  Densities densities_;
  /// The known classes are one group, so that their ratios stay exact however far a new class leads.
  std::vector<int> group_ends_;
  std::vector<float> log_priors_;
  int dimensions_;
  float typical_;  ///< The median log density of a labelled pixel.
};

}  // namespace potters
