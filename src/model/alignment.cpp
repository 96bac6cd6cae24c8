#include "model/alignment.hpp"

#include <cmath>

#include "core/numbers.hpp"
#include "model/quantiles.hpp"

namespace potters {
namespace {

constexpr double kTailDegrees = 5;

/// y = gain x + offset, in standardised units.
struct BandLine {
  Vector gain;
  Vector offset;
};

struct Expectation {
  Eigen::ArrayXd log_density;  ///< Of each pixel, with the Jacobian, but for a constant.
  Eigen::ArrayXXd weights;     ///< Pixels × components: the responsibility times the Student-t scale.
};

/// `x` has a pixel a row.
Expectation expect(const std::vector<Gaussian>& density, const Matrix& x, const BandLine& line) {
  const auto d = static_cast<double>(x.cols());
  Eigen::ArrayXXd logits(x.rows(), density.size());
  Eigen::ArrayXXd stretch(x.rows(), density.size());
  Vector residual(x.rows());
  for (int g = 0; g < count(density); ++g) {
    const Cholesky factors(density[g].covariance);
    const Matrix slopes = factors.whitener * line.gain.asDiagonal();
    const Vector intercepts = factors.whitener * (line.offset - density[g].mean);
    stretch.col(g).setOnes();
    for (int i = 0; i < x.cols(); ++i) {
      residual.noalias() = x.leftCols(i + 1) * slopes.row(i).head(i + 1).transpose();
      stretch.col(g) += (residual.array() + intercepts[i]).square() / kTailDegrees;
    }
    logits.col(g) =
        std::log(density[g].weight) - factors.log_determinant / 2 - (kTailDegrees + d) / 2 * stretch.col(g).log();
  }
  const Eigen::ArrayXd largest = logits.rowwise().maxCoeff();
  logits = (logits.colwise() - largest).max(-100).exp();
  const Eigen::ArrayXd sums = logits.rowwise().sum();
  return {largest + sums.log() + line.gain.array().log().sum(),
          (logits.colwise() / sums) * (1 + d / kTailDegrees) / stretch};
}

/// Maximises -½ Σ weight · (y - mean)ᵀ precision (y - mean) + n Σ ln gain.
BandLine maximise_line(const std::vector<Gaussian>& density, const Matrix& x, const Eigen::ArrayXXd& weights,
                       Vector gain) {
  const Eigen::Index d = x.cols();
  Matrix gain_gain = Matrix::Zero(d, d);
  Matrix gain_offset = Matrix::Zero(d, d);
  Matrix offset_offset = Matrix::Zero(d, d);
  Vector gain_pull = Vector::Zero(d);
  Vector offset_pull = Vector::Zero(d);
  for (int g = 0; g < count(density); ++g) {
    const Matrix precision = Cholesky(density[g].covariance).inverse();
    const Vector pull = precision * density[g].mean;
    const Matrix weighted = x.array().colwise() * weights.col(g);
    const Vector first = weighted.colwise().sum();
    gain_gain += precision.cwiseProduct(weighted.transpose().lazyProduct(x));
    gain_offset += first.asDiagonal() * precision;
    offset_offset += weights.col(g).sum() * precision;
    gain_pull += pull.cwiseProduct(first);
    offset_pull += weights.col(g).sum() * pull;
  }

  // With the offsets eliminated, each gain in turn is the positive root of a quadratic.
  const Matrix inverse = Cholesky(offset_offset).inverse();
  const Matrix curvature = gain_gain - gain_offset * inverse * gain_offset.transpose();
  const Vector slope = gain_pull - gain_offset * (inverse * offset_pull);
  for (int round = 0; round < 20; ++round) {
    for (int b = 0; b < d; ++b) {
      const double own = curvature(b, b);
      const double rest = slope[b] - curvature.row(b).dot(gain) + own * gain[b];
      const bool constant_band = own <= 1e-9 * gain_gain(b, b);
      if (!constant_band)
        gain[b] = (rest + std::sqrt(rest * rest + 4 * own * static_cast<double>(x.rows()))) / (2 * own);
    }
  }
  return {gain, inverse * (offset_pull - gain_offset.transpose() * gain)};
}

}  // namespace

Radiometry Radiometry::of(const Matrix& spectra, std::vector<int> bands) {
  const Matrix quantiles = band_quantiles(spectra(bands, Eigen::all));
  Vector spread = quantiles.col(kUpperQuartile) - quantiles.col(kLowerQuartile);
  for (int b = 0; b < spread.size(); ++b) {
    if (spread[b] == 0) spread[b] = quantiles(b, kHigh) - quantiles(b, kLow);
    if (spread[b] == 0) spread[b] = 1;
  }
  return {std::move(bands), quantiles.col(kMedian), spread, {}};
}

Matrix Radiometry::standardise(const Matrix& spectra) const {
  return spread.cwiseInverse().asDiagonal() * (Matrix(spectra(bands, Eigen::all)).colwise() - centre);
}

Alignment Alignment::identity(int bands) { return {false, 0, Vector::Ones(bands), Vector::Zero(bands)}; }

Projection Alignment::before(const Projection& projection) const {
  if (!applied) return projection;
  return {(projection.centre - offset).cwiseQuotient(gain), projection.weights * gain.asDiagonal(),
          gain.cwiseInverse().asDiagonal() * projection.loadings, projection.variances};
}

Alignment fit_alignment(const Radiometry& external, const Matrix& target_spectra) {
  constexpr int kIterations = 15;
  constexpr double kStrongEvidence = 1;
  constexpr int kLeastPixels = 1000;  // Fewer are one or two fields, which some line always fits better.

  // Each image is standardised by its own quartiles, so matching them is the identity and no alignment is not.
  const Radiometry target = Radiometry::of(target_spectra, external.bands);
  const Matrix x = target.standardise(target_spectra).transpose();
  const BandLine unaligned{target.spread.cwiseQuotient(external.spread),
                           (target.centre - external.centre).cwiseQuotient(external.spread)};
  BandLine line{Vector::Ones(x.cols()), Vector::Zero(x.cols())};
  for (int i = 0; i < kIterations; ++i)
    line = maximise_line(external.density, x, expect(external.density, x, line).weights, line.gain);

  Alignment alignment = Alignment::identity(static_cast<int>(target_spectra.rows()));
  const Vector gains =
      expect(external.density, x, line).log_density - expect(external.density, x, unaligned).log_density;
  if (!gains.allFinite()) return alignment;
  alignment.evidence = quantile(to_std(gains), 0.25);
  alignment.applied = alignment.evidence > kStrongEvidence && x.rows() >= kLeastPixels;
  for (int i = 0; i < count(external.bands); ++i) {
    const int b = external.bands[i];
    alignment.gain[b] = external.spread[i] * line.gain[i] / target.spread[i];
    alignment.offset[b] =
        external.centre[i] + external.spread[i] * line.offset[i] - alignment.gain[b] * target.centre[i];
  }
  return alignment;
}

}  // namespace potters
