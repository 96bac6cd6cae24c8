#pragma once

#include <vector>

#include "base/numerics/linear_algebra.hpp"
#include "method/model/moments.hpp"

namespace potters {

/// Features are held within this many standard deviations, so that their squares stay well inside single precision.
inline constexpr float kFeatureLimit = 1e4;

/// The affine map from an image's bands to the model's features: principal components, scaled to unit variance.
struct Projection {
  Vector centre;     ///< One entry a band.
  Matrix weights;    ///< Features × bands: features = weights (bands - centre).
  Matrix loadings;   ///< Bands × features: the way back.
  Vector variances;  ///< Of the components before scaling.

  [[nodiscard]] int bands() const { return static_cast<int>(centre.size()); }
  [[nodiscard]] int dimensions() const { return static_cast<int>(weights.rows()); }
  /// The bands that the features depend on, ascending.
  [[nodiscard]] std::vector<int> used_bands() const;
  [[nodiscard]] Moments apply(const Moments& data) const;
  /// For spectra given as columns.
  [[nodiscard]] Matrix apply(const Matrix& spectra) const;
  /// What turns a log density of features into one of unscaled components.
  [[nodiscard]] double log_jacobian() const;
};

/// The bands that are constant, or a linear function of earlier bands.
std::vector<int> redundant_bands(const Moments& data);

/// The leading principal components of the bands that are not redundant. `components` is a count, a share of the
/// variance if below 1, or 0 for all.
Projection principal_components(const Moments& data, double components);

}  // namespace potters
