#include "method/prior/prior_term.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/core/numbers.hpp"
#include "method/kernel/planes.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// The mean of a band over the valid pixels around each, under a tent; 0 where there are none, and near the edge.
std::vector<float> patch_means(Patch scores, int radius) {
  scores.add_bands(1);
  std::ranges::copy(scores.valid, scores.band(1).begin());
  const Patch sums = pool(pool(scores, radius), radius).cropped(scores.window);
  std::vector<float> means(sums.pixels());
  std::ranges::transform(sums.band(0), sums.band(1), means.begin(),
                         [](float sum, float pixels) { return sum / std::max(pixels, 1.0F); });
  return means;
}

}  // namespace

PriorTerm::PriorTerm(const PriorMap& prior, const PriorTrust& trust, const std::vector<std::optional<double>>& odds,
                     std::optional<ChangeDetector> detector, int classes)
    : prior_(prior),
      detector_(std::move(detector)),
      classes_(classes),
      shares_(trust.shares.begin(), trust.shares.end()) {
  std::iota(classes_.begin(), classes_.end(), 0);
  for (int m = 0; m < count(odds); ++m) {
    const double estimated = detector_ ? 1 : (trust.holds[m] + 1e-3) / (1 - trust.holds[m] + 1e-3);
    log_odds_.push_back(static_cast<float>(odds[m]     ? std::log(*odds[m])
                                           : detector_ ? 0
                                                       : std::log(estimated) - tuning::kFlagPrice));
  }
}

int PriorTerm::reach() const { return 2 * (detector_ ? tuning::kPoolRadius : tuning::kFlagRadius); }

Patch PriorTerm::likelihoods(const Window& window) const {
  // A class stays where the imagery shows no change, however coarse or unsure the map was.
  const int radius = detector_ ? 0 : prior_.blur_radius();
  const Window around = window.grown(radius);
  const std::vector<int> said = prior_.read(around);
  const std::vector<float> confidence = detector_ ? std::vector<float>() : prior_.confidence(around);
  Patch ratios(around, count(classes_));
  const std::span<float> others = ratios.band(0);
  const auto per_pixel = 1.0F / static_cast<float>((2 * radius + 1) * (2 * radius + 1));
  const auto speaks = [&](int p) { return said[p] != PriorMap::kNoClass && !prior_.members(said[p]).empty(); };
  for (int p = 0; p < ratios.pixels(); ++p) {
    const float wrong = confidence.empty() ? 0 : 1 - confidence[p];
    others[p] = per_pixel * (speaks(p) ? wrong / std::max(1 - shares_[said[p]], 1e-6F) : 1);
  }
  for (int k = 1; k < ratios.bands; ++k) std::ranges::copy(others, ratios.band(k).begin());
  for (int p = 0; p < ratios.pixels(); ++p) {
    if (!speaks(p)) continue;
    const float right = confidence.empty() ? 1 : std::max(confidence[p], 1e-3F);
    for (const int k : prior_.members(said[p])) ratios.band(k)[p] = per_pixel * right / shares_[said[p]];
  }
  return radius == 0 ? ratios : pool(ratios, radius);
}

void PriorTerm::add(const Observation& /*seen*/, Opinion& opinion) const {
  const Window& window = opinion.logits.window;
  opinion.change.assign(window.area(), NAN);
  if (!prior_.labels().may_cover(window)) return;
  const std::vector<int> said = prior_.read(window);

  // The probabilities if the map holds, times how far the earlier terms bear it out.
  Patch held = opinion.logits;
  softmax(held);
  const Patch ratios = likelihoods(window);
  Patch scores(window, 1);
  for (int k = 0; k < held.bands; ++k) {
    const float floor = std::exp(tuning::kLeastLogProbability);
    std::ranges::transform(held.band(k), ratios.band(k), held.band(k).begin(),
                           [=](float p, float ratio) { return (p + floor) * ratio; });
    std::ranges::transform(scores.values, held.band(k), scores.values.begin(), std::plus{});
  }
  const auto speaks = [&](int p) {
    return held.valid[p] != 0 && said[p] != PriorMap::kNoClass && !prior_.members(said[p]).empty();
  };
  if (detector_) {
    scores = detector_->scores(window);
  } else {
    for (int p = 0; p < scores.pixels(); ++p) {
      scores.valid[p] = speaks(p) ? 1 : 0;
      scores.values[p] = speaks(p) ? std::log(scores.values[p]) : 0;
    }
  }

  const std::vector<float> means = patch_means(scores, reach() / 2);
  const std::vector<float> confidence = detector_ ? prior_.confidence(window) : std::vector<float>();
  std::vector<float> holds(means.size());
  for (int p = 0; p < count(holds); ++p) {
    if (held.valid[p] == 0 || said[p] == PriorMap::kNoClass) continue;
    // Under a cloud there is no sign of change.
    const float nats = !detector_ ? tuning::kPatchWeight * means[p]
                                  : tuning::kPatchWeight * (scores.valid[p] != 0 ? -means[p] : 1);
    const float chance = 1 / (1 + std::exp(-std::clamp(log_odds_[said[p]] + nats, -20.0F, 20.0F)));
    if (detector_ || speaks(p)) opinion.change[p] = 1 - chance;
    if (!speaks(p)) continue;
    holds[p] = chance;
    opinion.doubt[p] *= 1 - chance;
    if (!confidence.empty()) opinion.doubt[p] -= chance * std::log(std::max(confidence[p], 0.1F));
  }
  blend(opinion.logits, held, classes_, holds);
}

}  // namespace potters
