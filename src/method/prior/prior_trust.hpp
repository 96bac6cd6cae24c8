#pragma once

#include <vector>

#include "method/evidence/evidence.hpp"
#include "method/prior/prior_map.hpp"

namespace potters {

/// How far a prior map can be believed. At each pixel it either holds, or says nothing.
struct PriorTrust {
  /// Judges the map where the evidence is surest, and so is all but right. Collective.
  PriorTrust(const Communicator& comm, const Survey& survey, const Evidence& evidence, const PriorMap& prior,
             int classes);

  std::vector<double> holds;   ///< For each of its classes, the chance that it holds.
  std::vector<double> shares;  ///< For each, the probability that the evidence gives its members on average.
  double overall = 0;          ///< That chance over all its classes.
};

}  // namespace potters
