#include "method/training/feature_space.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "method/model/gaps.hpp"
#include "method/records/tuning.hpp"

namespace potters {

Projection discriminant_components(const Moments& image, const std::vector<Moments>& classes) {
  // Of the correlations, so that no band leads by its units alone.
  const Matrix covariance = image.covariance();
  Vector scales = covariance.diagonal();
  for (int b = 0; b < scales.size(); ++b)
    scales[b] = scales[b] > 1e-12 * image.mean[b] * image.mean[b] ? 1 / std::sqrt(scales[b]) : 0;
  const Eigensystem axes(scales.asDiagonal() * covariance * scales.asDiagonal());
  const auto rank = static_cast<int>((axes.values.array() > 1e-7 * axes.values[0]).count());
  const Matrix whitening = axes.values.head(rank).cwiseSqrt().cwiseInverse().asDiagonal() *
                           Matrix(axes.vectors.leftCols(rank).transpose()) * scales.asDiagonal();
  const int leading = std::min(rank, tuning::kLeadingComponents);

  // Among hundreds of components, some part a few labelled pixels by chance. Only those count whose F ratio lies
  // four standard deviations above what chance gives.
  Moments labelled = Moments::none(static_cast<int>(scales.size()));
  for (const Moments& own : classes) labelled += own;
  Matrix offsets(rank, classes.size());
  for (int k = 0; k < count(classes); ++k)
    offsets.col(k) = std::sqrt(classes[k].count) * (whitening * (classes[k].mean - labelled.mean));
  const Vector total = (whitening * labelled.scatter).cwiseProduct(whitening).rowwise().sum();
  const double freedom = std::max(1, count(classes) - 1);
  for (int j = 0; j < rank; ++j) {
    const double between = offsets.row(j).squaredNorm();
    const double chance = freedom * (total[j] - between) / std::max(1.0, labelled.count - count(classes));
    const bool parts = j >= leading && between > (1 + 4 * std::sqrt(2 / freedom)) * chance;
    offsets.row(j) *= parts ? 1 - chance / between : 0;
  }
  const Eigensystem contrasts(offsets.transpose() * offsets);
  const int further =
      std::min(tuning::kMostPlainBands,
               static_cast<int>((contrasts.values.array() > 1e-6 * (1 + contrasts.values[0])).count()));

  Matrix weights(leading + further, scales.size());
  weights.topRows(leading) = whitening.topRows(leading);
  for (int i = 0; i < further; ++i)
    weights.row(leading + i) = whitening.transpose() * Vector(offsets * contrasts.vectors.col(i)).normalized();
  return {image.mean, weights, covariance * weights.transpose(), weights.rowwise().squaredNorm().cwiseInverse()};
}

FeatureSpace learn_features(const ScenePool& pool, const TrainOptions& options, const std::string& image_name) {
  FeatureSpace space{.class_moments = pool.class_moments, .spectra = pool.spectra};
  std::vector<Moments> sampled;
  if (pool.moments) {
    space.moments = *pool.moments;
  } else {
    // The labelled pixels join the sample, so that the covariance also covers classes that are rare in the image.
    Matrix all = pool.spectra;
    for (const Matrix& own : pool.class_spectra) {
      all.conservativeResize(Eigen::NoChange, all.cols() + own.cols());
      all.rightCols(own.cols()) = own;
    }
    space.moments = fill_gaps(all);
    space.spectra = all.leftCols(pool.spectra.cols());
    for (Eigen::Index k = 0, first = pool.spectra.cols(); k < count(pool.legend);
         first += pool.class_spectra[k++].cols()) {
      sampled.push_back(Moments::of(all.middleCols(first, pool.class_spectra[k].cols())));
      space.class_moments[k] = sampled[k].scaled(ratio(pool.pixels[k], sampled[k].count));
    }
  }

  const auto bands = static_cast<int>(space.moments.mean.size());
  const int useful = bands - count(redundant_bands(space.moments));
  if (useful == 0) throw bad_input("{}: every band is constant", image_name);
  const bool reduces =
      options.preset == Preset::robust && options.components == 0 && useful > tuning::kMostPlainBands;
  space.projection = reduces ? discriminant_components(space.moments, sampled)
                             : principal_components(space.moments, options.components);
  for (int b = 0; b < bands; ++b) {
    if (space.projection.weights.col(b).isZero(0)) space.unused_bands.push_back(b);
  }
  return space;
}

}  // namespace potters
