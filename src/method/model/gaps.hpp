#pragma once

#include <optional>
#include <set>
#include <vector>

#include "method/model/gaussian.hpp"
#include "method/model/projection.hpp"

// Pixels that lack some bands. A gap is a value that is not a number.

namespace potters {

/// The bands that a pixel lacks, of those that the features use; ascending.
using MissingBands = std::vector<int>;

/// What can be seen of the features when some bands are missing.
///
/// Such a pixel gets ẑ = E[z | its bands] under the image's overall Gaussian, in which z ~ N(0, I). That loses
/// nothing that the bands say of z, so the density of ẑ under a class is its exact marginal, but for a constant.
/// ẑ differs from z only along as many directions as bands are missing. There it is T z, plus noise.
struct GapPattern {
  Matrix basis;     ///< Q: those directions, as orthonormal columns.
  Matrix retained;  ///< T = I - Cov[z | the bands], along them.
  Matrix noise;     ///< The covariance of that noise.
  int rank = 0;     ///< The dimensions in which ẑ varies.

  /// The share of the features' variance that the bands explain.
  [[nodiscard]] double information() const;
  /// The distribution of ẑ for a Gaussian of z.
  [[nodiscard]] Gaussian seen(const Gaussian& gaussian) const;
  /// The expected moments of z for pixels of the Gaussian with that mean and whitener, from their moments of ẑ.
  [[nodiscard]] Moments completed(Moments moments, const Vector& mean, const Matrix& whitener) const;
};

/// A projection that also serves pixels with gaps.
class GapModel {
 public:
  /// `band_covariance` is the one that the projection whitens. If it is empty, the loadings stand in for it.
  /// `common` lists the patterns that have enough pixels to repay factorising every Gaussian; by default all do.
  GapModel(Projection projection, const Matrix& band_covariance,
           std::optional<std::set<MissingBands>> common = std::nullopt);

  [[nodiscard]] const Projection& projection() const { return projection_; }
  /// The bands that the features depend on, ascending.
  [[nodiscard]] const std::vector<int>& used_bands() const { return used_; }
  [[nodiscard]] bool is_common(const MissingBands& missing) const {
    return missing.empty() || !common_ || common_->contains(missing);
  }

  /// The expected value of each missing band, as weights of the others. All are less their centres.
  [[nodiscard]] Matrix regression(const MissingBands& missing) const;
  [[nodiscard]] GapPattern pattern(const MissingBands& missing) const;

 private:
  Projection projection_;
  std::vector<int> used_;
  Matrix precision_;
  std::optional<std::set<MissingBands>> common_;
};

/// The mean and covariance of spectra, one a column, by EM over their gaps, which it fills with their expectations.
/// A band that is nearly always missing becomes 0. The covariance is drawn towards its diagonal as far as it takes
/// to be of use with about as many spectra as bands.
Moments fill_gaps(Matrix& spectra);

}  // namespace potters
