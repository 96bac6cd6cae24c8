#include "training/robust_training.hpp"

#include "adaptation/gaussian_fit.hpp"
#include "adaptation/sample_fit.hpp"
#include "core/numbers.hpp"
#include "model/quantiles.hpp"
#include "model/robust.hpp"

namespace potters {
namespace {

Radiometry learn_radiometry(const Matrix& spectra, const std::vector<int>& bands) {
  constexpr int kComponents = 12;
  Radiometry radiometry = Radiometry::of(spectra, bands);
  const Matrix points = radiometry.standardise(spectra).cwiseMin(1e4).cwiseMax(-1e4);
  const int affordable = static_cast<int>(points.cols()) / packed_size(count(bands));
  radiometry.density =
      fit_gaussian_ladder(points, std::clamp(affordable, 1, kComponents), trimmed_covariance(points, points))
          .back();
  return radiometry;
}

Typicality measure_typicality(const TrainedModel& model, const RobustModel& robust, const TrainingSample& sample) {
  constexpr double kLeastSpread = 0.25;
  constexpr int kKeptSquares = 500;
  Patch features = sample.features;
  const SampleFit fit(
      features,
      robust_mixture(model, robust, {}, features.valid_pixels(), {std::vector(model.classes(), kRobustTrust)}),
      SampleFit::Parameters::frozen);

  // What a wall-to-wall map leaves unlabelled may be none of its classes. Sparse labels are too few to go by.
  if (2 * std::ranges::count_if(sample.labels, [](int k) { return k >= 0; }) >= features.valid_pixels()) {
    for (int p = 0; p < features.pixels(); ++p) features.valid[p] = sample.labels[p] >= 0 ? 1 : 0;
  }
  const Squares squares = explain_squares(features, fit);
  std::vector<int> kept(std::min(squares.size(), kKeptSquares));
  for (int i = 0; i < count(kept); ++i) kept[i] = i * squares.size() / count(kept);
  std::vector<double> densities = to_std(squares.log_densities);
  if (densities.empty()) {
    // An image too thin for any square: the Gaussians' own expected log density stands in.
    for (const Gaussian& gaussian : robust.gaussians)
      densities.push_back(ExpectedDensity(gaussian).constant - features.bands);
  }
  const double low = quantile(densities, 0.01);
  return {low, std::max(quantile(densities, 0.5) - low, kLeastSpread), squares.subset(kept)};
}

}  // namespace

RobustModel train_robust(const TrainedModel& model, const TrainingSample& sample, const Matrix& spectra,
                         const std::vector<int>& useful_bands, const TrainOptions& options) {
  RobustModel robust{
      .reference = trimmed_covariance(model.projection.apply(spectra), spectra(useful_bands, Eigen::all)),
      .radiometry = learn_radiometry(spectra, useful_bands)};
  cross_validate(model, sample, options, robust);
  robust.typicality = measure_typicality(model, robust, sample);
  return robust;
}

}  // namespace potters
