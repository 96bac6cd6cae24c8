#pragma once

#include <string>

#include "potters/options.hpp"

namespace potters {

struct CalibrateJob {
  std::string run;
  LabelInput points;
  AssessOptions matching;  ///< Only its `recode` counts.
  double coverage = 0.9;
  std::string out;  ///< By default the folder `calibrated` in `run`.
  Execution execution;
};

/// Refits a run's confidence to labelled points of the target, and makes conformal sets. Returns what it found, for
/// the user. Collective.
std::string calibrate(const CalibrateJob& job);

}  // namespace potters
