#pragma once

#include "method/rules/rule_set.hpp"

namespace potters {

// How rules enter the lattice's evidence, and what that later tells of them. A class that is ruled out gets about
// the least evidence that a tile can hold. Where it had led, it gets a nat less, so the map can say which pixels
// the rules have overruled with no plane kept for it.

/// Each class's evidence in nats, less each pixel's largest; and those largest.
struct RelativeEvidence {
  Plane<float> nats;
  Plane<float> offsets;
};

RelativeEvidence add_ruling(Pipeline& pipeline, const RelativeEvidence& evidence, Plane<float> allowed);

/// Each is 0, or the number of a rule.
struct Decisions {
  Plane<float> overruled;  ///< The first that rules out the class which the evidence favoured.
  Plane<float> decided;    ///< The first that fixes the pixel, or else that one.
};

/// From the `nats` that the lattice holds. The rules and the legend must outlive the pipeline.
Decisions add_decisions(Pipeline& pipeline, const RuleSet& rules, const Legend& legend, const RulePlanes& planes,
                        Plane<float> nats);

}  // namespace potters
