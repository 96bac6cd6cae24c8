#include "method/training/unlabelled_land.hpp"

#include <algorithm>
#include <numeric>

#include "base/core/numbers.hpp"
#include "method/features/densities.hpp"
#include "method/features/gaussian_fit.hpp"
#include "method/records/tuning.hpp"
#include "method/training/class_models.hpp"

namespace potters {
namespace {

std::vector<float> likeliest(const std::vector<Gaussian>& gaussians, const TrainingSample& sample) {
  const Patch densities = Densities::apart(gaussians, tuning::kTails).evaluate(Features(sample.features));
  std::vector<float> winners;
  std::vector<float> own(densities.bands);
  for (int p = 0; p < densities.pixels(); ++p) {
    densities.get(p, own);
    winners.push_back(static_cast<float>(std::ranges::max_element(own) - own.begin()));
  }
  return winners;
}

/// Sets each Gaussian's owner, from 0 on, so that near ones share it.
void group_into_kinds(std::vector<Gaussian>& gaussians) {
  for (int g = 0; g < count(gaussians); ++g) gaussians[g].owner = g;
  for (int kinds = count(gaussians); kinds > 1; --kinds) {
    std::tuple nearest(std::numeric_limits<double>::max(), 0, 0);
    for (const Gaussian& a : gaussians) {
      for (const Gaussian& b : gaussians) {
        if (a.owner < b.owner) nearest = std::min(nearest, {merge_loss(a, b), a.owner, b.owner});
      }
    }
    const auto [loss, kept, gone] = nearest;
    if (loss > tuning::kLeastMergeLoss && kinds <= tuning::kMostKinds) break;
    for (Gaussian& gaussian : gaussians)
      gaussian.owner = gaussian.owner == gone ? kept : gaussian.owner - (gaussian.owner > gone ? 1 : 0);
  }
}

}  // namespace

void find_unlabelled_land(const TrainingSample& sample, const Vector& shares, RobustModel& robust) {
  const std::vector<int> unlabelled = sample.of_class(TrainingSample::kUnlabelled);
  const Matrix points = sample.points(unlabelled);
  const int dimensions = sample.features.bands;
  if (points.cols() < std::max(tuning::kLeastPixels, 2 * dimensions)) return;
  const int affordable = std::clamp(static_cast<int>(points.cols()) / std::max(50, packed_size(dimensions)), 1,
                                    tuning::kUnlabelledGaussians);
  std::vector<Gaussian> candidates =
      fit_mixture(points, affordable, robust.reference / 10, tuning::kPooledPixels * dimensions);

  // The candidates compete with the known classes. Sparse labels stand for at least half of the land.
  const double known_share = std::max(sample.coverage, 0.5);
  for (Gaussian& candidate : candidates) candidate.weight *= 1 - known_share;
  std::vector<Gaussian> rivals = candidates;
  for (const Gaussian& gaussian : robust.gaussians)
    rivals.push_back(
        {0, known_share * shares[gaussian.owner] * gaussian.weight, gaussian.mean, gaussian.covariance});
  const std::vector<float> winners = likeliest(rivals, sample);

  // The labelled and the unlabelled share of the land where each candidate wins, and last where a known class does.
  Matrix land = Matrix::Zero(count(candidates) + 1, 2);
  const auto tally = [&](const std::vector<int>& pixels, int column, double share) {
    for (const int i : pixels)
      land(std::min(static_cast<int>(winners[i]), count(candidates)), column) += share / count(pixels);
  };
  for (int k = 0; k < shares.size(); ++k) tally(sample.of_class(k), 0, sample.coverage * shares[k]);
  tally(unlabelled, 1, 1 - sample.coverage);
  const auto rate = [&](int row) { return ratio(land(row, 0), land.row(row).sum()); };
  // Sparse polygons miss much of their own classes' land, so there a kind must be all but never labelled.
  const double most_rate = rate(count(candidates)) *
                           (sample.coverage < tuning::kDenseCoverage ? tuning::kSparseRate : tuning::kDenseRate);

  std::vector<int> chosen;
  for (int j = 0; j < count(candidates); ++j) {
    if (rate(j) >= most_rate || land(j, 1) * count(unlabelled) < tuning::kLeastPixels * (1 - sample.coverage))
      continue;
    const auto near = [&](const Gaussian& known) { return merge_loss(known, candidates[j]) < tuning::kSparseLoss; };
    // So do several scenes, where one leaves a class unlabelled that another labels.
    const bool patchy = sample.coverage < tuning::kDenseCoverage || !robust.radiometry.scenes.empty();
    if (patchy && std::ranges::any_of(robust.gaussians, near)) continue;
    chosen.push_back(j);
    robust.unlabelled.push_back(candidates[j]);
  }
  group_into_kinds(robust.unlabelled);
  std::vector<int> kind_of(candidates.size(), -1);
  for (int i = 0; i < count(chosen); ++i) kind_of[chosen[i]] = robust.unlabelled[i].owner;
  std::ranges::stable_sort(robust.unlabelled, {}, &Gaussian::owner);

  const std::vector<float> nearest = likeliest(candidates, sample);
  for (int kind = 0; kind < robust.unlabelled_kinds(); ++kind) {
    std::vector<int> pixels;
    std::ranges::copy_if(unlabelled, std::back_inserter(pixels),
                         [&](int i) { return kind_of[static_cast<int>(nearest[i])] == kind; });
    add_examples(robust.examples, sample, pixels, static_cast<int>(shares.size()) + kind,
                 (1 - known_share) / known_share * ratio(pixels.size(), unlabelled.size()));
  }
}

}  // namespace potters
