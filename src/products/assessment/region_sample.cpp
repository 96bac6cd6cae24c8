#include "products/assessment/region_sample.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"

namespace potters {

RegionSample::RegionSample(const SampleDesign& whole, std::vector<SampleCell> cells)
    : whole_(whole), cells_(std::move(cells)) {
  double outside = 0;
  for (const SampleDesign::Stratum& stratum : whole.strata()) outside += stratum.pixels;
  for (const SampleCell& cell : cells_) {
    const int number = whole.stratum_of(cell);
    const auto place = static_cast<int>(std::ranges::find(numbers_, number) - numbers_.begin());
    if (place == count(numbers_)) {
      numbers_.push_back(number);
      strata_.emplace_back();
    }
    places_.push_back(place);
    strata_[place].add(cell);
    hectares_ += cell.hectares;
    outside -= cell.pixels;
  }
  is_whole_ = outside == 0;
}

bool RegionSample::has_truth() const { return std::ranges::any_of(cells_, &SampleCell::judged); }

Estimate RegionSample::hectares(const Indicator& has, const StratifiedSample::Total& in_all) const {
  constexpr double kBorrowedPoints = 4;
  if (is_whole_) return {in_all.value, in_all.margin};
  struct Hits {
    double weight = 0;
    double seen = 0;  ///< Hectares, as is the next.
    double as_mapped = 0;
  };
  std::vector<Hits> hits(strata_.size());
  for (int c = 0; c < count(cells_); ++c) {
    if (!has(c)) continue;
    const SampleCell& cell = cells_[c];
    (cell.judged ? hits[places_[c]].seen : hits[places_[c]].as_mapped) += cell.hectares;
    if (cell.judged) hits[places_[c]].weight += cell.pixels * cell.standing.weight;
  }

  double total = 0;
  double variance = 0;
  double sampled = 0;  // The hectares that a random sample speaks for, and its worth in points.
  double all_points = 0;
  UnseenLand unseen;
  for (int h = 0; h < count(strata_); ++h) {
    const SampleDesign::Stratum& own = strata_[h];
    const SampleDesign::Stratum& everywhere = whole_.strata()[numbers_[h]];
    const double usual = in_all.rates[numbers_[h]];
    const double rate = own.judged > 0 ? hits[h].weight / own.weight : usual;
    if (!everywhere.is_random || own.judged == own.pixels) {
      const double rest = own.hectares * own.unjudged_share();
      const double imputed = everywhere.is_as_mapped ? hits[h].as_mapped : rest * rate;
      total += hits[h].seen + imputed;
      unseen.add(own, rest, imputed);
      continue;
    }
    const double points = ratio(own.weight * own.weight, own.squares) / in_all.design_effect;
    const double missed = in_all.missed * ratio(own.hectares, hectares_);
    const double smoothed =
        (points * rate + missed + kBorrowedPoints * usual) / (points + 2 * missed + kBorrowedPoints);
    total += own.hectares * rate;
    variance += own.hectares * own.hectares * smoothed * (1 - smoothed) / std::max(points - 1, 1.0);
    sampled += own.hectares;
    all_points += points;
  }
  // With no exception anywhere, the exact binomial bound.
  const double margin = variance > 1e-12 * sampled * sampled
                            ? kNormalQuantile * std::sqrt(variance)
                            : sampled * (1 - std::pow(0.05, 1 / std::max(all_points, 1.0)));
  return unseen.widen(total, margin, hectares_);
}

}  // namespace potters
