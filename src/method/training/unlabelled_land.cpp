#include "method/training/unlabelled_land.hpp"

#include <algorithm>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/parallel/shared_tasks.hpp"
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

/// Gaussians that are fitted to some unlabelled pixels, and which of them are of land that the labels leave out.
struct Candidates {
  Candidates(const TrainingSample& sample, const std::vector<int>& unlabelled, const Vector& shares,
             const RobustModel& robust);

  std::vector<Gaussian> gaussians;
  std::vector<bool> left_out;
  std::vector<float> nearest;  ///< To each pixel of the whole sample.
};

/// Sparse labels stand for at least half of the land.
double known_share(const TrainingSample& sample) { return std::max(sample.coverage, 0.5); }

Candidates::Candidates(const TrainingSample& sample, const std::vector<int>& unlabelled, const Vector& shares,
                       const RobustModel& robust) {
  const Matrix points = sample.points(unlabelled);
  const int dimensions = sample.features.bands;
  const int affordable = std::clamp(static_cast<int>(points.cols()) / std::max(50, packed_size(dimensions)), 1,
                                    tuning::kUnlabelledGaussians);
  gaussians = fit_mixture(points, affordable, robust.reference / 10, tuning::kPooledPixels * dimensions);

  // They compete with the known classes.
  for (Gaussian& candidate : gaussians) candidate.weight *= 1 - known_share(sample);
  std::vector<Gaussian> rivals = gaussians;
  for (const Gaussian& known : robust.gaussians)
    rivals.push_back({0, known_share(sample) * shares[known.owner] * known.weight, known.mean, known.covariance});
  const std::vector<float> winners = likeliest(rivals, sample);

  // The labelled and the unlabelled share of the land where each candidate wins, and last where a known class does.
  Matrix land = Matrix::Zero(count(gaussians) + 1, 2);
  const auto tally = [&](const std::vector<int>& pixels, int column, double share) {
    for (const int i : pixels)
      land(std::min(static_cast<int>(winners[i]), count(gaussians)), column) += share / count(pixels);
  };
  for (int k = 0; k < shares.size(); ++k) tally(sample.of_class(k), 0, sample.coverage * shares[k]);
  tally(unlabelled, 1, 1 - sample.coverage);
  const auto rate = [&](int row) { return ratio(land(row, 0), land.row(row).sum()); };

  // Sparse polygons miss much of their own classes' land, so there a kind must be all but never labelled.
  const bool sparse = sample.coverage < tuning::kDenseCoverage;
  const double most_rate = rate(count(gaussians)) * (sparse ? tuning::kSparseRate : tuning::kDenseRate);
  // So do several scenes, where one leaves a class unlabelled that another labels.
  const bool patchy = sparse || !robust.radiometry.scenes.empty();
  for (int j = 0; j < count(gaussians); ++j) {
    const auto near = [&](const Gaussian& known) { return merge_loss(known, gaussians[j]) < tuning::kSparseLoss; };
    left_out.push_back(rate(j) < most_rate &&
                       land(j, 1) * count(unlabelled) >= tuning::kLeastPixels * (1 - sample.coverage) &&
                       !(patchy && std::ranges::any_of(robust.gaussians, near)));
  }
  if (std::ranges::count(left_out, true) > 0) nearest = likeliest(gaussians, sample);
}

/// Of each sampled pixel: how many bootstrap samples take it for land that the labels leave out.
/// Collective.
std::vector<int> findings_of_others(const Communicator& comm, const TrainingSample& sample,
                                    const std::vector<int>& unlabelled, const Vector& shares,
                                    const RobustModel& robust) {
  const auto verdicts = share_tasks(comm, tuning::kOtherSamples, [&](int other) {
    Random random(0, Purpose::sample, other + 1);
    std::vector<int> drawn(unlabelled.size());
    for (int& pixel : drawn) pixel = unlabelled[random.below(count(unlabelled))];
    const Candidates own(sample, drawn, shares, robust);
    std::vector<std::uint8_t> left_out(own.nearest.size());
    std::ranges::transform(own.nearest, left_out.begin(),
                           [&](float j) { return own.left_out[static_cast<int>(j)] ? 1 : 0; });
    return left_out;
  });
  std::vector<int> findings(sample.classes.size());
  for (const std::vector<std::uint8_t>& own : verdicts)
    std::ranges::transform(own, findings, findings.begin(), std::plus{});
  return findings;
}

}  // namespace

void find_unlabelled_land(const Communicator& comm, const TrainingSample& sample, const Vector& shares,
                          RobustModel& robust) {
  const std::vector<int> unlabelled = sample.of_class(TrainingSample::kUnlabelled);
  if (sample.points(unlabelled).cols() < std::max(tuning::kLeastPixels, 2 * sample.features.bands)) return;
  const auto [candidates, left_out, nearest] = Candidates(sample, unlabelled, shares, robust);
  if (nearest.empty()) return;

  std::vector<int> chosen;
  for (int j = 0; j < count(candidates); ++j) {
    if (!left_out[j]) continue;
    chosen.push_back(j);
    robust.unlabelled.push_back(candidates[j]);
  }
  group_into_kinds(robust.unlabelled);
  std::vector<int> kind_of(candidates.size(), -1);
  for (int i = 0; i < count(chosen); ++i) kind_of[chosen[i]] = robust.unlabelled[i].owner;
  std::ranges::stable_sort(robust.unlabelled, {}, &Gaussian::owner);

  const std::vector<int> findings = findings_of_others(comm, sample, unlabelled, shares, robust);
  robust.kind_support.resize(robust.unlabelled_kinds());
  for (int kind = 0; kind < robust.unlabelled_kinds(); ++kind) {
    std::vector<int> pixels;
    for (const int i : unlabelled) {
      if (kind_of[static_cast<int>(nearest[i])] == kind) pixels.push_back(i);
    }
    double found = 0;
    for (const int i : pixels) found += findings[i];
    robust.kind_support[kind] = (1 + ratio(found, pixels.size())) / (1 + tuning::kOtherSamples);
    add_examples(robust.examples, sample, pixels, static_cast<int>(shares.size()) + kind,
                 (1 - known_share(sample)) / known_share(sample) * ratio(pixels.size(), unlabelled.size()));
  }
}

}  // namespace potters
