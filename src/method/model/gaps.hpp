#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "method/model/gaussian.hpp"
#include "method/model/projection.hpp"

// Pixels that lack some bands. A gap is a value that is not a number.

namespace potters {

/// For each band, whether a pixel has it.
using BandSet = std::vector<std::uint8_t>;

/// What can be seen of the features through one set of bands.
///
/// Such a pixel gets ẑ = E[z | its bands] under the image's overall Gaussian, in which z ~ N(0, I). That loses
/// nothing that the bands say of z, so the density of ẑ under a class is its exact marginal, but for a constant.
struct GapView {
  Matrix retained;  ///< T = I - Cov[z | the bands]; empty if no band is missing.
  int rank = 0;     ///< The dimensions in which ẑ varies.
  BandSet present;  ///< What tells it from the other views of one GapModel.

  [[nodiscard]] bool whole() const { return retained.size() == 0; }
  /// The share of the features' variance that the bands explain.
  [[nodiscard]] double information() const;
  /// The distribution of ẑ for a Gaussian of z.
  [[nodiscard]] Gaussian seen(const Gaussian& gaussian) const;
  /// The expected moments of z for pixels of that Gaussian, from their moments of ẑ.
  [[nodiscard]] Moments completed(const Moments& moments, const Gaussian& gaussian) const;
};

/// A projection that also serves pixels with gaps.
class GapModel {
 public:
  /// `band_covariance` is the one that the projection whitens. If it is empty, the loadings stand in for it.
  GapModel(Projection projection, const Matrix& band_covariance);

  [[nodiscard]] const Projection& projection() const { return projection_; }
  /// Whether the features depend on a band.
  [[nodiscard]] bool uses(int band) const { return used_[band] != 0; }
  /// Also sets `weights`, which take the place of the projection's and are 0 for the missing bands. Cubic in those.
  [[nodiscard]] GapView view(const BandSet& present, Matrix& weights) const;

 private:
  Projection projection_;
  BandSet used_;
  Matrix precision_;
};

/// The mean and covariance of spectra, one a column, by EM over their gaps, which it fills with their expectations.
/// A band that is nearly always missing becomes 0. The covariance is drawn towards its diagonal as far as it takes
/// to be of use with about as many spectra as bands.
Moments fill_gaps(Matrix& spectra);

}  // namespace potters
