#pragma once

#include <vector>

#include "model/gaussian.hpp"
#include "model/projection.hpp"

namespace potters {

/// The distribution of the external image's pixels, whatever their class.
struct Radiometry {
  std::vector<int> bands;  ///< Those that are not redundant.
  Vector centre;           ///< Their medians,
  Vector spread;           ///< and interquartile ranges.
  std::vector<Gaussian> density;

  /// Without a density, for spectra given as columns.
  static Radiometry of(const Matrix& spectra, std::vector<int> bands);
  /// The chosen bands, less the centre, over the spread: the space of `density`.
  [[nodiscard]] Matrix standardise(const Matrix& spectra) const;
};

/// One gain and offset a band, which bring a target's values to the external image's scale.
struct Alignment {
  bool applied = false;
  double evidence = 0;  ///< The nats that the fitted alignment gains on at least three pixels in four.
  Vector gain;
  Vector offset;

  static Alignment identity(int bands);
  /// The projection that first aligns, if this is applied.
  [[nodiscard]] Projection before(const Projection& projection) const;
};

/// Fits the alignment by EM, from matched quartiles, and applies it if the evidence is strong.
///
/// The density's components have Student-t tails, so clouds have little pull. The evidence is a lower quartile
/// because a radiometric shift helps every pixel, while a change in the classes' shares helps some and harms
/// others.
Alignment fit_alignment(const Radiometry& external, const Matrix& target_spectra);

}  // namespace potters
