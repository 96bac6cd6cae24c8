#include "method/features/densities.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>

#include "base/core/memo.hpp"
#include "base/core/numbers.hpp"
#include "base/numerics/special_functions.hpp"
#include "method/kernel/blending.hpp"

namespace potters {
namespace {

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

/// The log density of a typical pixel, less the weights' part, from each Gaussian's `peak(g)`.
template <typename Peak>
double typical_density(const std::vector<Gaussian>& gaussians, const Tails& tails, Peak&& peak) {
  double peaks = 0;
  double weights = 0;
  for (int g = 0; g < count(gaussians); ++g) {
    peaks += gaussians[g].weight * peak(g);
    weights += gaussians[g].weight;
  }
  return peaks / weights - typical_drop(tails.degrees, tails.dimensions);
}

template <typename Visit>
void for_each_in(std::span<const PixelSpan> spans, Visit&& visit) {
  for (const auto [first, size] : spans) {
    for (int p = first; p < first + size; ++p) visit(p);
  }
}

}  // namespace

struct Densities::Cache {
  Memo<MissingBands, Marginals> marginals{64};
  std::once_flag once;
  std::optional<WhitenerTable> whiteners;
};

Densities::Densities(std::vector<Gaussian> gaussians, int classes, double tails)
    : gaussians_(std::move(gaussians)),
      whole_(gaussians_.begin(), gaussians_.end()),
      classes_(classes),
      tails_(tails),
      cache_(std::make_shared<Cache>()) {
  const auto dimensions = static_cast<int>(gaussians_.front().mean.size());
  without_gaps_ =
      std::make_shared<const Marginals>(factorise({.basis = Matrix(dimensions, 0), .rank = dimensions}));
}

Densities Densities::pooled(std::vector<Gaussian> gaussians, double tails) {
  for (Gaussian& gaussian : gaussians) gaussian.owner = 0;
  return {std::move(gaussians), 1, tails};
}

Densities Densities::apart(std::vector<Gaussian> gaussians, double tails) {
  const int classes = count(gaussians);
  for (int g = 0; g < classes; ++g) gaussians[g].owner = g;
  return {std::move(gaussians), classes, tails};
}

Densities::Marginals Densities::factorise(GapPattern pattern) const {
  const Tails tails{tails_, pattern.rank};
  const double of_tails = tail_constant(tails_, pattern.rank);
  std::vector<WeightedGaussian> weighted;
  for (int g = 0; g < count(gaussians_); ++g)
    weighted.push_back({gaussians_[g].owner,
                        pattern.basis.cols() == 0 ? whole_[g] : ExpectedDensity(pattern.seen(gaussians_[g]))});
  const double typical =
      typical_density(gaussians_, tails, [&](int g) { return weighted[g].density.constant + of_tails; });
  for (int g = 0; g < count(gaussians_); ++g)
    weighted[g].density.constant += of_tails + std::log(gaussians_[g].weight);
  return {std::move(pattern), {weighted, classes_, tails}, typical};
}

std::shared_ptr<const Densities::Marginals> Densities::marginals(const MissingBands& missing,
                                                                 const GapModel* model) const {
  if (missing.empty()) return without_gaps_;
  return cache_->marginals.get(missing, [&] { return factorise(model->pattern(missing)); });
}

const WhitenerTable& Densities::whiteners() const {
  std::call_once(cache_->once, [&] { cache_->whiteners.emplace(whole_); });
  return *cache_->whiteners;
}

Patch Densities::evaluate(const Features& features, const Densities* rival) const {
  Patch densities(features.values.window, classes_);
  densities.valid = features.values.valid;
  std::vector<int> each_class(classes_);
  std::iota(each_class.begin(), each_class.end(), 1);
  DensityEvaluator(*this, rival).evaluate(features.run(), each_class, densities.run());
  return densities;
}

std::vector<Moments> Densities::moments(const FeatureRun& features) const {
  std::vector<StudentMoments> sums(gaussians_.size(), {Moments::none(features.values.bands)});
  DensityEvaluator(*this).add_moments(features, {}, sums);
  std::vector<Moments> all;
  for (const StudentMoments& own : sums) all.push_back(own.settled());
  return all;
}

void DensityEvaluator::RareMarginals::set(const Densities& densities, const GapPattern& pattern) {
  const std::vector<Gaussian>& gaussians = densities.gaussians_;
  table_ = &densities.whiteners();
  tails_ = {densities.tails_, pattern.rank};
  factorise_gaps(*table_, pattern, factors_);
  const double of_tails = tail_constant(tails_.degrees, pattern.rank);
  const auto peak = [&](int g) {
    return densities.whole_[g].constant - factors_.log_determinants[g] / 2 + of_tails;
  };
  typical = typical_density(gaussians, tails_, peak);
  constants_.resize(gaussians.size());
  for (int g = 0; g < count(gaussians); ++g)
    constants_[g] = static_cast<float>(peak(g)) + std::log(static_cast<float>(gaussians[g].weight));
  for (std::vector<float>* padded : {&logs, &scales}) padded->resize(gaussians.size() + kRunPadding, 1);
}

void DensityEvaluator::RareMarginals::measure(ConstFloatRun features, int pixel) {
  measure_with_gaps(*table_, features, pixel, factors_);
  const int size = count(constants_);
  const auto degrees = static_cast<float>(tails_.degrees);
  if (degrees == 0) {
    for (int g = 0; g < size; ++g) logs[g] = constants_[g] - factors_.distances[g] / 2;
    return;
  }
  const auto power = static_cast<float>(tails_.power());
  for (int g = 0; g < size; ++g) {
    logs[g] = 1 + factors_.distances[g] / degrees;
    scales[g] = 2 * power / (degrees + factors_.distances[g]);
  }
  const FloatRun run{logs.data(), 0, 1, size};
  take_logarithms(run, run);
  for (int g = 0; g < size; ++g) logs[g] = constants_[g] - power * logs[g];
}

float DensityEvaluator::RareMarginals::normalise(int first, int last) {
  const std::span<float> own(logs.data() + first, last - first);
  if (own.empty()) return -1e30F;
  const float largest = std::ranges::max(own);
  float sum = 0;
  for (float& value : own)
    sum += value = value - largest > std::log(kLeastDensity) ? std::exp(value - largest) : kLeastDensity;
  for (float& value : own) value /= sum;
  return largest + std::log(sum);
}

DensityEvaluator::DensityEvaluator(const Densities& densities, const Densities* rival)
    : densities_(densities), rival_(rival != nullptr ? *rival : densities) {}

void DensityEvaluator::for_each_pattern(const FeatureRun& features, const GapGroups::Visit& visit) {
  static const std::vector<int> kNoBands;
  assert(features.model != nullptr || features.gaps.bands == 0);
  groups_.for_each(features.gaps, {features.valid, features.valid + features.values.pixels},
                   features.model != nullptr ? features.model->used_bands() : kNoBands, visit);
}

void DensityEvaluator::evaluate(const FeatureRun& features, std::span<const int> group_ends, FloatRun log_densities,
                                FloatRun shares) {
  if (!for_densities_) for_densities_.emplace(densities_.without_gaps_->tables.tables, false);
  const auto evaluate_pattern = [&](const MissingBands& missing, std::span<const PixelSpan> spans) {
    if (!missing.empty() && !features.model->is_common(missing))
      return evaluate_rare(features, missing, spans, group_ends, log_densities, shares);
    const double allowance = rival_.without_gaps_->typical - rival_.marginals(missing, features.model)->typical;
    class_densities(densities_.marginals(missing, features.model)->tables, features.values, spans, group_ends,
                    static_cast<float>(allowance), *for_densities_, log_densities, shares);
  };
  for_each_pattern(features, std::ref(evaluate_pattern));
}

void DensityEvaluator::evaluate_rare(const FeatureRun& features, const MissingBands& missing,
                                     std::span<const PixelSpan> spans, std::span<const int> group_ends,
                                     FloatRun log_densities, FloatRun shares) {
  const GapPattern pattern = features.model->pattern(missing);
  rare_.set(densities_, pattern);
  if (&rival_ != &densities_) rare_rival_.set(rival_, pattern);
  const auto allowance =
      static_cast<float>(rival_.without_gaps_->typical - (&rival_ != &densities_ ? rare_rival_ : rare_).typical);
  const std::vector<int>& first_of = densities_.without_gaps_->tables.tables.first_of;
  for_each_in(spans, [&](int p) {
    rare_.measure(features.values, p);
    for (int group = 0, first = 0; group < count(group_ends); first = group_ends[group++])
      log_densities.band(group)[p] = rare_.normalise(first_of[first], first_of[group_ends[group]]) + allowance;
    for (int k = 0; k < shares.bands; ++k)
      shares.band(k)[p] = std::accumulate(&rare_.logs[first_of[k]], &rare_.logs[first_of[k + 1]], 0.0F);
  });
}

std::vector<StudentMoments> DensityEvaluator::rare_moments(const FeatureRun& features, const GapPattern& pattern,
                                                           std::span<const PixelSpan> spans, ConstFloatRun shares) {
  constexpr float kLeastWorth = 1e-3F;  // Completing a Gaussian's moments costs as much for a trace of a pixel.
  const int dimensions = features.values.bands;
  const std::vector<int>& first_of = densities_.without_gaps_->tables.tables.first_of;
  rare_.set(densities_, pattern);
  std::vector<std::vector<double>> sums(densities_.gaussians_.size());
  std::vector<double> masses(sums.size());
  std::vector<float> x(dimensions);
  for_each_in(spans, [&](int p) {
    rare_.measure(features.values, p);
    for (int i = 0; i < dimensions; ++i) x[i] = features.values.band(i)[p];
    for (int k = 0; k < densities_.classes_; ++k) {
      const float share = shares.bands > 0 ? shares.band(k)[p] : 1;
      if (share < kLeastWorth) continue;
      rare_.normalise(first_of[k], first_of[k + 1]);
      for (int g = first_of[k]; g < first_of[k + 1]; ++g) {
        if (share * rare_.logs[g] < kLeastWorth) continue;
        sums[g].resize(packed_size(dimensions));
        add_point<float>(sums[g], x, share * rare_.logs[g] * rare_.scales[g]);
        masses[g] += share * rare_.logs[g];
      }
    }
  });
  std::vector<StudentMoments> seen(sums.size());
  for (std::size_t g = 0; g < sums.size(); ++g) {
    if (!sums[g].empty()) seen[g] = {Moments::unpack(sums[g], Vector::Zero(dimensions)), masses[g]};
  }
  return seen;
}

void DensityEvaluator::add_moments(const FeatureRun& features, ConstFloatRun shares,
                                   std::vector<StudentMoments>& moments) {
  if (!for_moments_) for_moments_.emplace(densities_.without_gaps_->tables.tables);
  const auto add = [&](int g, const StudentMoments& seen, const GapPattern& pattern) {
    if (seen.scaled.count <= 0) return;
    const ExpectedDensity& own = densities_.whole_[g];
    Moments whole = pattern.completed(seen.settled(), own.mean, own.whitener);
    whole.count = seen.scaled.count;
    moments[g].scaled += whole;
    moments[g].pixels += seen.pixels;
  };
  for_each_pattern(features, [&](const MissingBands& missing, std::span<const PixelSpan> spans) {
    if (!missing.empty() && !features.model->is_common(missing)) {
      const GapPattern pattern = features.model->pattern(missing);
      for (int g = 0; const StudentMoments& seen : rare_moments(features, pattern, spans, shares))
        add(g++, seen, pattern);
      return;
    }
    const auto marginals = densities_.marginals(missing, features.model);
    const MixtureSums sums = mixture_sums(marginals->tables, features.values, spans, shares, *for_moments_);
    for (int g = 0; g < count(moments); ++g) {
      if (sums.masses[g] > 0)
        add(g, {marginals->tables.tables.unpack(sums.moments, g), sums.masses[g]}, marginals->pattern);
    }
  });
}

}  // namespace potters
