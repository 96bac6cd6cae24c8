#include "method/features/densities.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/core/numbers.hpp"
#include "base/numerics/special_functions.hpp"

namespace potters {
namespace {

constexpr int kMostViews = 64;

/// What turns a Gaussian's constant into a Student-t's.
double tail_constant(double degrees, int dimensions) {
  if (degrees == 0) return 0;
  return log_gamma((degrees + dimensions) / 2) - log_gamma(degrees / 2) - dimensions * std::log(degrees / 2) / 2;
}

/// How far the log density of a typical pixel lies below the peak.
double typical_drop(double degrees, int dimensions) {
  if (degrees == 0) return dimensions / 2.0;
  return (degrees + dimensions) / 2 * (digamma((degrees + dimensions) / 2) - digamma(degrees / 2));
}

int largest_group(const std::vector<std::vector<int>>& groups) {
  return static_cast<int>(std::ranges::max_element(groups, {}, &std::vector<int>::size) - groups.begin());
}

}  // namespace

Densities::Densities(std::vector<Gaussian> gaussians, int classes, double tails)
    : gaussians_(std::move(gaussians)),
      classes_(classes),
      tails_(tails),
      whole_{{}, static_cast<int>(gaussians_.front().mean.size())},
      known_(std::make_shared<Memo<std::string, Marginals>>(kMostViews)) {}

Densities Densities::pooled(std::vector<Gaussian> gaussians, double tails) {
  for (Gaussian& gaussian : gaussians) gaussian.owner = 0;
  return {std::move(gaussians), 1, tails};
}

Densities Densities::apart(std::vector<Gaussian> gaussians, double tails) {
  const int classes = count(gaussians);
  for (int g = 0; g < classes; ++g) gaussians[g].owner = g;
  return {std::move(gaussians), classes, tails};
}

std::shared_ptr<const Densities::Marginals> Densities::marginals(const GapView& view) const {
  return known_->get(std::string(view.present.begin(), view.present.end()), [&] {
    std::vector<WeightedGaussian> weighted;
    double peaks = 0;
    double weights = 0;
    for (const Gaussian& gaussian : gaussians_) {
      ExpectedDensity density(view.seen(gaussian));
      density.constant += tail_constant(tails_, view.rank);
      peaks += gaussian.weight * density.constant;
      weights += gaussian.weight;
      density.constant += std::log(gaussian.weight);
      weighted.push_back({gaussian.owner, std::move(density)});
    }
    return Marginals{{weighted, Matrix::Zero(classes_, classes_)},
                     peaks / weights - typical_drop(tails_, view.rank)};
  });
}

Patch Densities::evaluate(const Features& features, const Densities* rival) const {
  const auto of_view = [&](int v, const Patch& values) {
    const GapView& view = features.views[v];
    Patch densities = class_log_densities(values, marginals(view)->terms, {tails_, view.rank});
    if (view.whole()) return densities;
    const auto allowance = static_cast<float>((rival != nullptr ? rival : this)->lift(view));
    for (float& density : densities.values) density += allowance;
    return densities;
  };
  if (features.view_of.empty()) return of_view(0, features.values);

  // The commonest view takes the patch as it lies, and the others' pixels are then put right.
  const std::vector<std::vector<int>> groups = features.groups();
  const int commonest = largest_group(groups);
  Patch densities = of_view(commonest, features.values);
  for (int v = 0; v < count(groups); ++v) {
    if (v != commonest && !groups[v].empty())
      densities.scatter(groups[v], of_view(v, features.values.gather(groups[v])));
  }
  return densities;
}

std::vector<Moments> Densities::moments(const Features& features, const Patch* shares) const {
  std::vector<Moments> all(gaussians_.size(), Moments::none(whole_.rank));
  const auto add_view = [&](const GapView& view, const Patch& values, const Patch* own_shares) {
    const std::shared_ptr<const Marginals> held = marginals(view);
    const Terms& terms = held->terms;
    const MixtureSums sums = mixture_sums(values, terms, {tails_, view.rank}, own_shares);
    std::vector<Moments> seen = terms.unpack(sums.moments);
    for (int g = 0; g < count(all); ++g) {
      if (seen[g].count <= 0) continue;
      seen[g].count = sums.masses[g];  // The Student-t's scales weigh the pixels, but are not pixels themselves.
      all[g] += view.completed(seen[g], gaussians_[g]);
    }
  };
  if (features.view_of.empty()) add_view(features.views.front(), features.values, shares);
  const auto groups = features.view_of.empty() ? std::vector<std::vector<int>>() : features.groups();
  for (int v = 0; v < count(groups); ++v) {
    if (groups[v].empty()) continue;
    const Patch own_shares = shares != nullptr ? shares->gather(groups[v]) : Patch();
    add_view(features.views[v], features.values.gather(groups[v]), shares != nullptr ? &own_shares : nullptr);
  }
  return all;
}

}  // namespace potters
