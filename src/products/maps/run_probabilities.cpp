#include "products/maps/run_probabilities.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "method/rules/allowed_classes.hpp"

namespace potters {
namespace {

/// The second class's probability, by bisection, since the entropy falls as it rises.
float second_probability(float top, float entropy, int classes) {
  const auto term = [](float p) { return p > 0 ? -p * std::log(p) : 0; };
  const auto others = static_cast<float>(classes - 2);
  float high = std::min(1 - top, top - 1e-4F);
  for (float low = std::min(high, (1 - top) / (others + 1) + 1e-5F); classes > 2 && high - low > 1e-4F;) {
    const float middle = (low + high) / 2;
    (term(top) + term(middle) + others * term((1 - top - middle) / others) > entropy ? low : high) = middle;
  }
  return high;
}

/// `allowed` has no bands if all classes are.
Patch rebuild_probabilities(const Patch& ranks, const Patch& allowed, int all_classes) {
  Patch probabilities(ranks.window, all_classes);
  probabilities.valid = ranks.valid;
  for (int p = 0; p < ranks.pixels(); ++p) {
    if (ranks.valid[p] == 0) continue;
    const auto may_be = [&](int k) { return allowed.bands == 0 || allowed.band(k)[p] != 0; };
    int classes = all_classes;
    for (int k = 0; k < allowed.bands; ++k) classes -= may_be(k) ? 0 : 1;
    const float top = ranks.band(kBestProbability)[p];
    const float second = second_probability(top, ranks.band(kEntropy)[p], classes);
    const float other =
        std::min(second, (1 - top - second) / static_cast<float>(std::max(1, classes - 2))) * 0.999F;
    for (int k = 0; k < all_classes; ++k) probabilities.band(k)[p] = may_be(k) ? other : 0;
    probabilities.band(static_cast<int>(ranks.band(kSecondClass)[p]))[p] = second;
    probabilities.band(static_cast<int>(ranks.band(kBestClass)[p]))[p] = top;
  }
  return probabilities;
}

}  // namespace

RunProbabilities::RunProbabilities(const RunFolder& run)
    : run_(run),
      stored_(run.find("probabilities")),
      allowed_(open_allowed_classes(run.folder(), count(run.legend()))) {
  if (stored_ && stored_->bands().size() != run.legend().size())
    throw bad_input("{}: does not have one band for each class of classes.tif", stored_->path());
  ranks_ = run.open_all({"classes", "second", "confidence", "entropy"});
}

Patch RunProbabilities::ranks(const Window& window) const {
  Patch all(window, 0);
  for (int b = 0; b < kRankBands; ++b) {
    Patch one = ranks_[b].read(window);
    if (b == kBestClass) all.valid = one.valid;
    if (b == kBestClass || b == kSecondClass)
      std::ranges::transform(run_.places(one), one.values.begin(), [](int k) { return std::max(k, 0); });
    all.append(one.band(0));
  }
  return all;
}

Patch RunProbabilities::read(const Window& window) const {
  return stored_ ? stored_->read(window)
                 : rebuild_probabilities(ranks(window), allowed_ ? allowed_->read(window) : Patch(),
                                         count(run_.legend()));
}

Patch RunProbabilities::gather(const Window& window, std::span<const int> places) const {
  return stored_ ? stored_->read(window).gather(places)
                 : rebuild_probabilities(ranks(window).gather(places),
                                         allowed_ ? allowed_->read(window).gather(places) : Patch(),
                                         count(run_.legend()));
}

Plane<float> add_allowed(Pipeline& pipeline, const std::optional<Raster>& allowed) {
  if (!allowed) return {};
  return add_patch_source(pipeline, count(allowed->bands()),
                          [&allowed](const Window& region, int /*key*/) { return allowed->read(region); })
      .bands;
}

}  // namespace potters
