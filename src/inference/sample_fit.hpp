#pragma once

#include <vector>

#include "grid/patch.hpp"
#include "model/mixture.hpp"

namespace potters {

/// The model, run for a few sweeps on a sample of blocks, on this rank alone.
struct SampleFit {
  enum class Parameters { frozen, adapted };

  SampleFit(const Patch& features, Mixture start, Parameters parameters);

  Mixture mixture;
  std::vector<int> classes;             ///< Each pixel's likeliest.
  std::vector<float> responsibilities;  ///< Of that class.
};

/// A small square of a sample, and how well the classes mapped there explain it.
struct Square {
  static constexpr int kEdge = 8;

  Vector sums;             ///< The packed moments of its valid pixels' features.
  double log_density = 0;  ///< Their mean, in nats.

  [[nodiscard]] double pixels() const { return sums[0]; }
};

/// The squares of a fitted sample that are at least half valid.
std::vector<Square> explain_squares(const Patch& features, const SampleFit& fit);

}  // namespace potters
