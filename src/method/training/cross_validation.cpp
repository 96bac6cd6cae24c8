#include "method/training/cross_validation.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "method/adaptation/square_sample.hpp"
#include "method/features/forest_inputs.hpp"
#include "method/forest/tree_growing.hpp"
#include "method/records/tuning.hpp"
#include "method/training/class_models.hpp"

namespace potters {
namespace {

/// What the two models, taught by the other fold, make of each sampled pixel.
struct HeldOut {
  HeldOut(const Communicator& comm, const TrainingSample& sample, const Vector& shares, int most_gaussians,
          std::uint64_t seed, const RobustModel& robust) {
    const auto classes = static_cast<int>(shares.size());
    const Features features(sample.features);
    densities = Densities(robust.gaussians, classes, robust.tails).evaluate(features);
    votes = Patch(densities.window, classes);
    weights.resize(densities.pixels());
    for (int fold = 0; fold < 2; ++fold) {
      std::vector<Gaussian> gaussians = fit_classes(comm, sample, shares, most_gaussians, robust.reference, fold);
      if (gaussians.empty()) continue;
      // A class that lies in one fold keeps its own Gaussians, so that its pixels do not seem atypical.
      std::vector<int> own;
      for (int i = 0; i < densities.pixels(); ++i) {
        if (sample.folds[i] == fold) own.push_back(i);
      }
      const Patch before = densities.gather(own);
      Patch after = Densities(gaussians, classes, robust.tails).evaluate(Features(features.values.gather(own)));
      for (int k = 0; k < classes; ++k) {
        const bool learned = std::ranges::count(gaussians, k, &Gaussian::owner) > 0;
        if (!learned) std::ranges::copy(before.band(k), after.band(k).begin());
        const double weight = learned ? ratio(shares[k], sample.of_class(k).size()) : 0;
        for (const int i : sample.of_class(k, 1 - fold)) weights[i] = weight;
      }
      densities.scatter(own, after);
      const Forest forest =
          grow_forest(comm, class_examples(sample, shares, fold), classes, tuning::kTrees / 2, seed);
      votes.scatter(own, votes_of(forest, sample.forest_inputs).gather(own));
    }
  }

  Patch densities;
  Patch votes;
  std::vector<double> weights;  ///< Of each sampled pixel as a test; 0 if it is none.
};

Typicality measure_typicality(const TrainingSample& sample, const Patch& densities) {
  constexpr double kLeastSpread = 0.25;
  constexpr int kKeptSquares = 500;
  const Window row{sample.first_of_squares, 0, densities.pixels() - sample.first_of_squares, 1};
  Patch features = sample.features.cropped(row);
  const auto whole = [&](int p) { return sample.information[row.x + p] == 1; };
  const int valid = features.valid_pixels();
  int whole_pixels = 0;
  for (int p = 0; p < features.pixels(); ++p) whole_pixels += whole(p) ? 1 : 0;
  for (int p = 0; p < features.pixels() && 2 * whole_pixels >= valid; ++p) features.valid[p] &= whole(p) ? 1 : 0;

  const SquareSample squares{Features(features)};
  const Vector means = squares.best_densities(densities.cropped(row));
  std::vector<int> filled;
  for (int s = 0; s < squares.size(); ++s) {
    if (squares.pixels[s] > 0) filled.push_back(s);
  }
  const std::vector<double> values = to_std(means(filled));
  const double low = quantile(values, 0.01);
  return {low, std::max(quantile(values, 0.5) - low, kLeastSpread),
          squares.moments(spread_out(filled, kKeptSquares), means)};
}

}  // namespace

void cross_validate(const Communicator& comm, const TrainingSample& sample, const Vector& shares,
                    int most_gaussians, std::uint64_t seed, RobustModel& robust, const FurtherTerm& further) {
  const HeldOut held_out(comm, sample, shares, most_gaussians, seed, robust);
  robust.typicality = measure_typicality(sample, held_out.densities);

  Patch spectral = held_out.densities;
  for (int k = 0; k < spectral.bands; ++k) {
    const auto prior = static_cast<float>(std::log(shares[k]));
    for (float& value : spectral.band(k)) value += prior;
  }
  softmax(spectral);
  std::vector<int> tests;
  std::set<int> regions;
  for (int i = 0; i < spectral.pixels(); ++i) {
    if (held_out.weights[i] == 0) continue;
    tests.push_back(i);
    regions.insert(sample.regions[i]);
  }

  // The weight with the least Brier score has a closed form.
  double along = 0;
  double length = 0;
  for (const int i : tests) {
    for (int k = 0; k < spectral.bands; ++k) {
      const double step = held_out.votes.band(k)[i] - spectral.band(k)[i];
      along += held_out.weights[i] * step * ((k == sample.classes[i] ? 1 : 0) - spectral.band(k)[i]);
      length += held_out.weights[i] * step * step;
    }
  }
  // The next region is easier than another place, so even many regions move the weight only part of the way.
  const double pull = tuning::kValidationPull * count(regions) / (count(regions) + 10.0);
  robust.forest_weight = std::lerp(
      tuning::kForestWeight, length > 1e-9 ? std::clamp(along / length, 0.0, 1.0) : tuning::kForestWeight, pull);

  const auto blend_at = [&](int i) {
    Vector blended(spectral.bands);
    for (int k = 0; k < spectral.bands; ++k)
      blended[k] = std::lerp<double>(spectral.band(k)[i], held_out.votes.band(k)[i], robust.forest_weight);
    return blended;
  };
  Lessons lessons;
  if (further) {
    const Examples examples = class_examples(sample, shares, -1);
    const int size = examples.size();
    lessons = {{},
               examples.classes,
               examples.weights,
               {held_out.weights.begin(), held_out.weights.begin() + size},
               {sample.folds.begin(), sample.folds.begin() + size},
               Eigen::MatrixXf(spectral.bands, size)};
    for (int i = 0; i < size; ++i) lessons.held_out.col(i) = blend_at(i).cast<float>();
    further(lessons);
  }

  double right = 0;
  double all = 0;
  double claimed = 0;
  for (const int i : tests) {
    const Vector blended = further ? Vector(lessons.held_out.col(i).cast<double>()) : blend_at(i);
    int mapped = 0;
    claimed += held_out.weights[i] * blended.maxCoeff(&mapped);
    right += mapped == sample.classes[i] ? held_out.weights[i] : 0;
    all += held_out.weights[i];
  }
  robust.held_out_accuracy = ratio(right, all);
  const auto logit = [](double p) { return std::log((p + 0.05) / (1.05 - p)); };
  const double shortfall = logit(robust.held_out_accuracy) - logit(ratio(claimed, all));
  const double intercept =
      tuning::kIntercept +
      (all > 0 ? pull * shortfall + tuning::kHeldOutSlope * logit(robust.held_out_accuracy) : 0);
  robust.calibration = {intercept, {tuning::kSupportSlope, 0}};
}

}  // namespace potters
