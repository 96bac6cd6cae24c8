#pragma once

#include <optional>

#include "method/evidence/evidence.hpp"
#include "method/rules/rule_set.hpp"
#include "method/sampling/survey.hpp"

// The three ways from an image to the lattice's inputs.

namespace potters {

struct LatticeInputs {
  Plane<float> values;                  ///< Features; or evidence in nats, less each pixel's largest.
  Plane<float> offsets;                 ///< Those largest. Absent for features.
  std::optional<EvidencePlanes> noted;  ///< For PixelNotes, if the maps are to have any.
};

/// Adds the steps to one thread's pipeline.
using InputSteps = std::function<LatticeInputs(Pipeline&, const ImagePlanes&)>;

/// The robust preset's. `evidence` must outlive them.
InputSteps model_inputs(const Evidence& evidence, const Mixture& mixture);

/// The published preset's.
InputSteps feature_inputs(const Projection& projection);

/// For an image whose bands are another classifier's probabilities. Collective.
InputSteps given_inputs(Survey& survey, const Mixture& mixture);

/// Either kind of evidence, under any `rules`. They and the legend must outlive the steps.
InputSteps ruled_inputs(InputSteps steps, const RuleSet* rules, const Legend& legend);

}  // namespace potters
