#include "training/cross_validation.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "adaptation/gaussian_fit.hpp"
#include "adaptation/sample_fit.hpp"
#include "core/numbers.hpp"
#include "kernel/probabilities.hpp"
#include "model/robust.hpp"
#include "parallel/threads.hpp"
#include "sampling/block_sample.hpp"

namespace potters {
namespace {

constexpr int kFolds = 2;
constexpr int kMostGaussiansOfClass = 8;

/// Folds are the two colours of a chessboard of blocks.
int fold_of(const Window& place) {
  return (place.x / BlockSampler::kEdge + place.y / BlockSampler::kEdge) % kFolds;
}

/// For each class, its mixtures of 1, 2, 4, ... Gaussians; none if it has no pixels.
using Ladders = std::vector<std::vector<std::vector<Gaussian>>>;

/// Fits the classes to their sampled pixels outside one fold; outside none for kFolds.
Ladders fit_classes(const TrainedModel& model, const TrainingSample& sample, int held_out, int most,
                    const Matrix& reference) {
  constexpr double kBudget =
      5;  // Gaussians in all, as a multiple of the most in one class. A sweep's cost follows it.
  const int pixels_of_gaussian = std::max(50, packed_size(model.projection.dimensions()));
  const Vector portions = model.shares().cwiseSqrt() / model.shares().cwiseSqrt().sum();
  Ladders ladders(model.classes());
  parallel_for(model.classes(), [&](int k) {
    std::vector<int> chosen;
    for (int i = 0; i < count(sample.places[k]); ++i) {
      if (fold_of(sample.places[k][i]) != held_out) chosen.push_back(i);
    }
    if (chosen.empty()) return;
    const int affordable =
        std::min(static_cast<int>(std::lround(kBudget * most * portions[k])), count(chosen) / pixels_of_gaussian);
    ladders[k] =
        fit_gaussian_ladder(sample.class_pixels[k](Eigen::all, chosen), std::clamp(affordable, 1, most), reference);
  });
  return ladders;
}

struct Choice {
  int rung = 0;  ///< A class has at most 2^rung Gaussians.
  double spatial_weight = 1;
};

void apply_choice(const Choice& choice, const Ladders& ladders, RobustModel& robust) {
  robust.spatial_weight = choice.spatial_weight;
  robust.gaussians.clear();
  for (int k = 0; k < count(ladders); ++k) {
    if (ladders[k].empty()) continue;
    for (Gaussian gaussian : ladders[k][std::min(choice.rung, count(ladders[k]) - 1)]) {
      gaussian.owner = k;
      robust.gaussians.push_back(gaussian);
    }
  }
}

/// One fold's blocks, and the classes as the other fold teaches them.
struct Fold {
  Fold(const TrainedModel& model, const TrainingSample& sample, int number, int most, const Matrix& reference)
      : ladders(fit_classes(model, sample, number, most, reference)) {
    const auto blocks = static_cast<int>(std::ranges::count(sample.blocks, number, fold_of));
    features = Patch({0, 0, BlockSampler::kEdge, blocks * BlockSampler::kPitch}, sample.features.bands);
    for (int b = 0, slot = 0; b < count(sample.blocks); ++b) {
      if (fold_of(sample.blocks[b]) != number) continue;
      Patch block = sample.features.cropped(block_slot(b));
      const auto first = sample.labels.begin() + sample.features.window.index(0, block.window.y);
      labels.insert(labels.end(), first, first + std::ptrdiff_t{BlockSampler::kEdge} * BlockSampler::kPitch);
      block.window = block_slot(slot++);
      features.paste(block);
    }
  }
  [[nodiscard]] bool usable() const {
    return !labels.empty() && !std::ranges::all_of(ladders, [](const auto& l) { return l.empty(); });
  }

  Ladders ladders;
  Patch features;
  std::vector<int> labels;
};

/// How one choice maps the held-out blocks.
struct Trial {
  Trial(const TrainedModel& model, const std::vector<Fold>& folds, const Choice& tried, RobustModel robust)
      : choice(tried) {
    Eigen::ArrayXd right = Eigen::ArrayXd::Zero(model.classes());
    Eigen::ArrayXd truths = right;
    Eigen::ArrayXd claims = right;
    for (const Fold& fold : folds) {
      apply_choice(choice, fold.ladders, robust);
      const RobustSettings settings{std::vector(model.classes(), kRobustTrust)};
      const SampleFit& fit = fits.emplace_back(
          fold.features, robust_mixture(model, robust, {}, fold.features.valid_pixels(), settings),
          SampleFit::Parameters::frozen);
      for (int p = 0; p < count(fold.labels); ++p) {
        if (fold.labels[p] < 0) continue;
        ++truths[fold.labels[p]];
        ++claims[fit.classes[p]];
        if (fit.classes[p] == fold.labels[p]) ++right[fold.labels[p]];
      }
    }
    accuracy = ratio(right.sum(), truths.sum());
    score = (accuracy + ratio((2 * right / (truths + claims).max(1)).sum(), (truths > 0).count())) / 2;
  }

  Choice choice;
  std::vector<SampleFit> fits;  ///< One a fold.
  double accuracy = 0;
  double score = 0;  ///< The mean of the accuracy and the macro-F1.
};

Calibration calibrate_on(const std::vector<Fold>& folds, const Trial& trial) {
  constexpr int kMostCases = 16'000;
  constexpr double kPixelsOfCase = 64;  // Pixels this near are right or wrong together.
  constexpr double kSlopePrecision = 20;
  constexpr double kTransfer = 0.75;  // Another place is harder than the next block, so the log odds are shrunk.
  std::vector<CalibrationCase> cases;
  for (int f = 0; f < count(folds); ++f) {
    const SampleFit& fit = trial.fits[f];
    const Patch& features = folds[f].features;
    const Patch support = spectral_support(features.cropped(features.window.grown(kSupportRadius)),
                                           Terms(fit.mixture.weighted_gaussians(), fit.mixture.interactions));
    for (int p = 0; p < features.pixels(); ++p) {
      const int k = fit.classes[p];
      if (folds[f].labels[p] >= 0)
        cases.push_back({{support.band(k)[p], fit.responsibilities[p]}, k == folds[f].labels[p]});
    }
  }
  const int stride = count(cases) / kMostCases | 1;
  std::vector<CalibrationCase> thinned;
  for (int i = 0; i < count(cases); i += stride) thinned.push_back(cases[i]);
  const auto [intercept, slopes] = fit_calibration(thinned, stride / kPixelsOfCase, Calibration(), kSlopePrecision);
  return {kTransfer * intercept, {kTransfer * slopes[0], kTransfer * slopes[1]}};
}

}  // namespace

void cross_validate(const TrainedModel& model, const TrainingSample& sample, const TrainOptions& options,
                    RobustModel& robust) {
  // The search leaves its start only for a clear gain: a near tie between folds does not carry over to another
  // place.
  constexpr Choice kStart{2, 2};
  constexpr double kClearGain = 0.02;
  const int most = options.gaussians > 0 ? options.gaussians : kMostGaussiansOfClass;
  std::vector<Fold> folds;
  for (int number = 0; number < kFolds; ++number) {
    if (!folds.emplace_back(model, sample, number, most, robust.reference).usable()) folds.pop_back();
  }

  const auto top_rung = static_cast<int>(std::bit_width(static_cast<unsigned>(most - 1)));
  Trial best(model, folds,
             {options.gaussians > 0 ? top_rung : kStart.rung,
              options.spatial_weight > 0 ? options.spatial_weight : kStart.spatial_weight},
             robust);
  const auto consider = [&](const Choice& choice) {
    Trial trial(model, folds, choice, robust);
    if (trial.score > best.score + kClearGain) best = std::move(trial);
  };
  for (int rung = 0; rung <= top_rung && options.gaussians == 0; ++rung) {
    if (rung != kStart.rung) consider({rung, best.choice.spatial_weight});
  }
  if (options.spatial_weight == 0) {
    for (const double weight : {1.0, 4.0}) consider({best.choice.rung, weight});
  }

  robust.held_out_accuracy = best.accuracy;
  robust.calibration = calibrate_on(folds, best);
  apply_choice(best.choice, fit_classes(model, sample, kFolds, most, robust.reference), robust);
}

}  // namespace potters
