#include "method/training/robust_training.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/numerics/quantiles.hpp"
#include "method/features/densities.hpp"
#include "method/features/gaussian_fit.hpp"
#include "method/forest/tree_growing.hpp"
#include "method/layers/layer_inputs.hpp"
#include "method/layers/layer_learning.hpp"
#include "method/records/tuning.hpp"
#include "method/training/class_models.hpp"
#include "method/training/cross_validation.hpp"
#include "method/training/unlabelled_land.hpp"

namespace potters {
namespace {

/// Bands spread over the list, from among those that most pixels have.
std::vector<int> choose_key_bands(const Matrix& spectra, std::vector<int> bands) {
  const Vector present = (!spectra.array().isNaN()).cast<double>().rowwise().sum();
  if (count(bands) > tuning::kKeyBands) {
    const double usual =
        quantile(to_std(present(bands)), std::min(0.5, 1 - ratio(tuning::kKeyBands, bands.size())));
    std::erase_if(bands, [&](int b) { return present[b] < 0.95 * usual; });
  }
  return spread_out(bands, tuning::kKeyBands);
}

/// Gives filled gaps the scatter that their bands have about the others. Without it they lie on planes, and any
/// alignment that flattens an image onto those would seem to fit.
Matrix roughened(Matrix points, const Matrix& with_gaps) {
  const auto bands = points.rows();
  const Matrix covariance = Moments::of(points).covariance() + 1e-3 * Matrix::Identity(bands, bands);
  const Vector scatter = Cholesky(covariance).inverse().diagonal().cwiseSqrt().cwiseInverse();
  Random random(0, Purpose::sample);
  for (int i = 0; i < points.cols(); ++i) {
    for (int b = 0; b < bands; ++b) points(b, i) += std::isnan(with_gaps(b, i)) ? scatter[b] * random.normal() : 0;
  }
  return points;
}

/// Each layer's inputs at the classes' sampled places, which become the lessons' pixels.
std::vector<Patch> read_layers(const Communicator& comm, const std::vector<OpenScene>& scenes,
                               const ScenePool& pool, Lessons& lessons) {
  std::vector<std::vector<int>> members(scenes.size());
  for (const std::vector<Place>& places : pool.class_places) {
    for (const Place& place : places) {
      members[place.scene].push_back(count(lessons.pixels));
      lessons.pixels.push_back({place.x, place.y});
    }
  }
  std::vector<Patch> inputs;
  for (int s = 0; s < count(scenes); ++s) {
    std::vector<PointPicker::Pixel> pixels;
    for (const int i : members[s]) pixels.push_back(lessons.pixels[i]);
    const PointPicker picker(pixels, PointPicker::tiles_of(comm, scenes[s].image.extent(), pixels));
    for (int l = 0; l < scenes[s].layers.size(); ++l) {
      const Patch own = layer_inputs_at(comm, scenes[s].layers, l, picker);
      if (s == 0) inputs.emplace_back(Window{0, 0, count(lessons.pixels), 1}, own.bands);
      inputs[l].scatter(members[s], own);
    }
  }
  for (int l = 0; l < count(inputs); ++l) {
    const OtherLayer& file = scenes.front().layers.file(l);
    if (inputs[l].valid_pixels() == 0)
      throw bad_input("{}: has no data at any label, so nothing can be learned of it: it lies at {}, and {} at {}",
                      file.name(), file.own_grid().describe(), scenes.front().image.name(),
                      scenes.front().image.grid().describe());
  }
  return inputs;
}

}  // namespace

Radiometry learn_radiometry(const Matrix& spectra, const Matrix& filled, const std::vector<int>& useful_bands) {
  Radiometry radiometry{choose_key_bands(spectra, useful_bands)};
  const Matrix key = filled(radiometry.bands, Eigen::indexing::all);
  const Matrix quantiles = band_quantiles(key);
  radiometry.centre = quantiles.col(kMedian);
  radiometry.spread = quantiles.col(kUpperQuartile) - quantiles.col(kLowerQuartile);
  for (int b = 0; b < key.rows(); ++b) {
    if (radiometry.spread[b] == 0) radiometry.spread[b] = quantiles(b, kHigh) - quantiles(b, kLow);
    if (radiometry.spread[b] == 0) radiometry.spread[b] = 1;
  }

  // A filled gap is too tidy, so the pixels with none are preferred.
  std::vector<int> whole;
  for (int i = 0; i < spectra.cols(); ++i) {
    if (!spectra(radiometry.bands, i).hasNaN()) whole.push_back(i);
  }
  const Matrix all_points = radiometry.standardisation().apply(key);
  const Matrix points = 2 * count(whole) >= key.cols()
                            ? Matrix(all_points(Eigen::indexing::all, whole))
                            : roughened(all_points, spectra(radiometry.bands, Eigen::indexing::all));
  const int affordable = static_cast<int>(points.cols()) / packed_size(count(radiometry.bands));
  radiometry.density =
      fit_mixture(points, std::clamp(affordable, 1, tuning::kRadiometryComponents),
                  trimmed_covariance(points, points) / 10, tuning::kPooledPixels * count(radiometry.bands));
  if (radiometry.bands.size() == useful_bands.size()) return radiometry;

  Patch shares = Densities::apart(radiometry.density, tuning::kTails).evaluate(Features(as_patch(all_points)));
  softmax(shares);
  Matrix weights =
      Eigen::Map<const Eigen::MatrixXf>(shares.values.data(), shares.pixels(), shares.bands).cast<double>();
  for (auto column : weights.colwise()) column /= std::max(column.sum(), 1e-9);
  radiometry.band_means = filled * weights;
  radiometry.band_variances =
      (Matrix(filled.cwiseAbs2()) * weights - radiometry.band_means.cwiseAbs2()).cwiseMax(0);
  return radiometry;
}

TrainingSample learn_inputs(Context& context, const std::vector<OpenScene>& scenes, const ScenePool& pool,
                            const FeatureSpace& space, TrainedModel& model) {
  std::vector<int> useful;
  for (int b = 0; b < model.projection.bands(); ++b) {
    if (!std::ranges::binary_search(space.unused_bands, b)) useful.push_back(b);
  }
  RobustModel& robust = model.robust.emplace();
  robust.tails = tuning::kTails;

  robust.band_covariance = space.moments.covariance();
  robust.pixel_size = std::sqrt(scenes.front().image.grid().pixel_area());
  robust.radiometry = learn_radiometry(pool.spectra, space.spectra, useful);
  robust.radiometry.scenes.assign(pool.alignments.begin() + 1, pool.alignments.end());
  robust.reference = trimmed_covariance(model.projection.apply(space.spectra),
                                        space.spectra(robust.radiometry.bands, Eigen::indexing::all));

  return read_training_sample(context, scenes, pool, model);
}

void train_robust(Context& context, const std::vector<OpenScene>& scenes, const ScenePool& pool,
                  const FeatureSpace& space, const TrainOptions& options, TrainedModel& model) {
  const TrainingSample sample = learn_inputs(context, scenes, pool, space, model);
  RobustModel& robust = *model.robust;
  robust.spatial_weight = options.spatial_weight > 0 ? options.spatial_weight : tuning::kSpatialWeight;
  robust.coverage = sample.coverage;
  const Vector shares = model.shares();
  const int most = options.gaussians > 0 ? options.gaussians : tuning::kGaussians;
  robust.gaussians = fit_classes(context.comm, sample, shares, most, robust.reference, -1);
  const LayerSet& layers = scenes.front().layers;
  const auto with_layers = [&](Lessons& lessons) {
    const std::vector<Patch> inputs = read_layers(context.comm, scenes, pool, lessons);
    robust.layers = learn_layers(context.comm, layers, inputs, lessons, options.seed);
  };
  cross_validate(context.comm, sample, shares, most, options.seed, robust,
                 layers.size() > 0 ? with_layers : FurtherTerm());
  robust.examples = class_examples(sample, shares, -1);
  find_unlabelled_land(context.comm, sample, shares, robust);
  robust.forest = grow_forest(context.comm, robust.examples, model.classes() + robust.unlabelled_kinds(),
                              tuning::kTrees, options.seed);
}

}  // namespace potters
