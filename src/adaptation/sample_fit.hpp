#pragma once

#include <vector>

#include "grid/patch.hpp"
#include "model/mixture.hpp"
#include "model/squares.hpp"

namespace potters {

/// The model, run for a few sweeps on a sample of blocks, on this rank alone.
struct SampleFit {
  enum class Parameters { frozen, adapted };

  SampleFit(const Patch& features, Mixture start, Parameters parameters);

  Mixture mixture;
  std::vector<int> classes;             ///< Each pixel's likeliest.
  std::vector<float> responsibilities;  ///< Of that class.
};

/// The squares of a fitted sample that are at least half valid.
Squares explain_squares(const Patch& features, const SampleFit& fit);

}  // namespace potters
