#pragma once

#include <vector>

#include "method/model/gaussian.hpp"
#include "method/model/projection.hpp"

namespace potters {

/// One gain and offset a band, which bring an image's values to the model's scale.
struct Alignment {
  bool applied = false;
  double evidence = 0;  ///< The nats a pixel that the fitted alignment gains in at least three places in four.
  Vector gain;
  Vector offset;

  static Alignment identity(int bands);
  /// The projection that first aligns, if this is applied.
  [[nodiscard]] Projection before(const Projection& projection) const;

  template <typename Visit>
  void members(Visit& visit) {
    visit(applied, evidence, gain, offset);
  }
};

/// The distribution of the external image's pixels, whatever their class: a mixture of Student-t over a few key
/// bands.
struct Radiometry {
  std::vector<int> bands;  ///< The key bands.
  Vector centre;           ///< Their medians,
  Vector spread;           ///< and interquartile ranges.
  std::vector<Gaussian> density;
  /// Every band's mean and variance in each component. Empty if the key bands are all that is used.
  Matrix band_means;
  Matrix band_variances;
  /// Those of the labelled scenes after the first. A target may be like any of them.
  std::vector<Alignment> scenes;

  /// The key bands, less the centre, over the spread: the space of `density`.
  [[nodiscard]] Projection standardisation() const;
};

}  // namespace potters
