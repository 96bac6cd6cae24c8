#pragma once

#include <vector>

#include "method/evidence/term.hpp"
#include "method/features/densities.hpp"
#include "method/model/mixture.hpp"

namespace potters {

/// The first term: each class's mixture over the bands that a pixel has, and the class's prior.
class SpectralTerm : public Term {
 public:
  SpectralTerm(const Mixture& mixture, const RobustModel& robust);

  void add(const Observation& seen, Opinion& opinion) const override;

  /// Each Gaussian's statistics of all but a margin of tuning::kPoolRadius of the features. A pixel's classes come
  /// from the evidence of the square around it, which stands in for the lattice.
  [[nodiscard]] std::vector<Moments> statistics(const Features& features) const;

 private:
  void add_priors(Patch& densities) const;

  Densities densities_;
  std::vector<float> priors_;
  int known_classes_;
  float typical_;  ///< The median log density of a labelled pixel.
};

}  // namespace potters
