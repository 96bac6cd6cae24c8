#include "products/assessment/stratified.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/core/numbers.hpp"
#include "method/records/tuning.hpp"

namespace potters {

namespace {

template <typename Land>
double extent_of(const Land& land, StratifiedSample::Unit unit) {
  return unit == StratifiedSample::Unit::pixels ? land.pixels : land.hectares;
}

/// The 97.5% quantile of Student's t, by Fisher's series .
double student_quantile(double freedom) {
  const double z = kNormalQuantile;
  const double s = z * z;
  return z * (1 + (s + 1) / (4 * freedom) + ((5 * s + 16) * s + 3) / (96 * std::pow(freedom, 2)) +
              (((3 * s + 19) * s + 17) * s - 15) / (384 * std::pow(freedom, 3)));
}

/// Sums of the powers of the units' residuals.
struct ResidualSums {
  void add(double residual, double times) {
    units += times;
    sum += times * residual;
    squares += times * residual * residual;
    fourths += times * std::pow(residual, 4);
  }

  double units = 0;
  double sum = 0;
  double squares = 0;
  double fourths = 0;
};

/// Less than this share is rounding.
constexpr double kNoSpread = 1e-7;

}  // namespace

void UnseenLand::add(const SampleDesign::Stratum& stratum, double extent, double imputed) {
  imputed = std::clamp(imputed, 0.0, extent);
  (stratum.labelled ? labelled : with) += imputed;
  if (!stratum.labelled) without += extent - imputed;
}

Estimate UnseenLand::widen(double total, double margin, double all) const {
  if (2 * with > total + kNoSpread * all || 2 * (with + without) > all) return {total, std::nullopt};
  return {total, margin + std::max(with, without) + tuning::kWrongLabels * labelled};
}

StratifiedSample::StratifiedSample(const SampleDesign& design) : design_(design) {
  std::map<int, int> clusters;
  std::map<std::pair<int, int>, double> leverages;
  for (const SampleCell& cell : design.cells()) {
    Place& place = places_.emplace_back(Place{design.stratum_of(cell)});
    if (!cell.judged) continue;
    place.share = cell.standing.weight / design.strata()[place.stratum].weight;
    if (cell.standing.unit == 0) continue;
    place.cluster = clusters.try_emplace(cell.standing.unit, count(clusters)).first->second;
    if (place.cluster == count(cluster_strata_)) cluster_strata_.push_back(cell.standing.stratum);
    if (cluster_strata_[place.cluster] != cell.standing.stratum) cluster_strata_[place.cluster] = 0;
    leverages[{place.cluster, place.stratum}] += place.share * cell.pixels;
  }
  // Plots of equal weight may cover much of the map, and what they cover is known.
  const bool is_finite = design.is_clustered() && !design.kind().has_weights;
  for (Place& place : places_) {
    const SampleDesign::Stratum& stratum = design.strata()[place.stratum];
    if (!stratum.is_random) continue;
    const double leverage = place.cluster < 0 ? place.share : leverages[{place.cluster, place.stratum}];
    place.gain =
        place.share * std::sqrt(ratio(is_finite ? stratum.unjudged_share() : 1, std::max(1 - leverage, 0.0)));
  }
}

std::vector<double> StratifiedSample::rates(const Indicator& has, Unit unit) const {
  std::vector<double> rates(design_.strata().size());
  for (int c = 0; c < count(places_); ++c) {
    if (!has(c)) continue;
    const SampleCell& cell = design_.cells()[c];
    const SampleDesign::Stratum& stratum = design_.strata()[places_[c].stratum];
    const bool is_counted = stratum.is_as_mapped || stratum.judged == stratum.pixels;
    rates[places_[c].stratum] +=
        is_counted ? ratio(extent_of(cell, unit), extent_of(stratum, unit)) : places_[c].share * cell.pixels;
  }
  return rates;
}

StratifiedSample::Spread StratifiedSample::spread(const std::function<double(int)>& value, Unit unit) const {
  const std::vector<SampleCell>& cells = design_.cells();
  std::vector<double> means(design_.strata().size());
  for (int c = 0; c < count(cells); ++c) means[places_[c].stratum] += places_[c].share * cells[c].pixels * value(c);
  std::vector<double> of_clusters(cluster_strata_.size());
  ResidualSums all;
  std::map<int, ResidualSums> recorded;
  const auto add = [&](int stratum, double residual, double times) {
    all.add(residual, times);
    recorded[stratum].add(residual, times);
  };
  for (int c = 0; c < count(cells); ++c) {
    const Place& place = places_[c];
    if (place.gain == 0) continue;
    const double residual =
        extent_of(design_.strata()[place.stratum], unit) * place.gain * (value(c) - means[place.stratum]);
    if (place.cluster < 0) add(cells[c].standing.stratum, residual, cells[c].pixels);
    if (place.cluster >= 0) of_clusters[place.cluster] += residual * cells[c].pixels;
  }
  for (int u = 0; u < count(of_clusters); ++u) add(cluster_strata_[u], of_clusters[u], 1);

  // What lies between the strata that the sample was drawn in is no error of sampling.
  double within = 0;
  for (const auto& [stratum, own] : recorded)
    within +=
        own.units < 2 ? own.squares : (own.squares - own.sum * own.sum / own.units) * own.units / (own.units - 1);
  const double variance = std::clamp(within, 0.0, all.squares);
  if (!design_.is_clustered() || all.squares == 0) return {variance, kNormalQuantile};
  // Satterthwaite's degrees of freedom: few, if a few clusters hold most of the variance.
  const double unevenness = all.fourths / (all.squares * all.squares) - 1 / all.units;
  return {variance, student_quantile(std::max(2.0, 2 / std::max(unevenness, 2 / (all.units - 1))))};
}

double StratifiedSample::bound_of_none(const Indicator& given) const {
  std::set<int> clusters;
  double units = 0;
  bool is_random = false;
  for (int c = 0; c < count(places_); ++c) {
    if (!design_.cells()[c].judged || !given(c)) continue;
    is_random = is_random || design_.strata()[places_[c].stratum].is_random;
    units += places_[c].cluster < 0                       ? design_.cells()[c].pixels
             : clusters.insert(places_[c].cluster).second ? 1
                                                          : 0;
  }
  if (design_.is_clustered()) units = std::min(units, design_.effective_units());
  return is_random ? 1 - std::pow(0.05, 1 / units) : 0;
}

StratifiedSample::Total StratifiedSample::total(const Indicator& has, Unit unit, double missed) const {
  const std::vector<SampleDesign::Stratum>& strata = design_.strata();
  Total result{{}, rates(has, unit), 1, missed};
  std::vector<double> seen(strata.size());
  for (int c = 0; c < count(places_); ++c)
    seen[places_[c].stratum] += design_.cells()[c].judged && has(c) ? extent_of(design_.cells()[c], unit) : 0;

  double all = 0;
  double unjudged = 0;  // Of the strata that are sampled at random, as is the next.
  double as_points = 0;
  UnseenLand unseen;
  for (int h = 0; h < count(strata); ++h) {
    const double extent = extent_of(strata[h], unit);
    const double rate = result.rates[h];
    all += extent;
    result.value += extent * rate;
    if (!strata[h].is_random) {
      unseen.add(strata[h], extent * strata[h].unjudged_share(), extent * rate - seen[h]);
      continue;
    }
    unjudged += extent * (design_.is_clustered() ? strata[h].unjudged_share() : 1);
    as_points += extent * extent * rate * (1 - rate) * strata[h].squares / std::pow(strata[h].weight, 2);
  }
  const auto [variance, quantile] = spread([&](int c) { return has(c) ? 1.0 : 0.0; }, unit);
  if (design_.is_clustered() && unjudged > 0) {
    double judged = 0;
    for (const SampleDesign::Stratum& own : strata) judged += own.judged;
    const bool varies = as_points > std::pow(kNoSpread * all, 2);
    result.design_effect = std::max(1.0, varies ? variance * std::pow(quantile / kNormalQuantile, 2) / as_points
                                                : judged / design_.effective_units());
  }
  double of_missed = 0;
  for (const SampleDesign::Stratum& own : strata) {
    if (!own.is_random) continue;
    const double extent = extent_of(own, unit);
    // What is missed fills less than a whole cluster, and is more clustered than what was seen.
    const double points = std::sqrt(own.units * std::max(own.units, own.judged / result.design_effect));
    of_missed += missed * ratio(extent, all) * std::pow(extent / points, 2) * own.unjudged_share();
  }
  double margin = std::hypot(quantile * std::sqrt(variance), kNormalQuantile * std::sqrt(of_missed));
  if (margin <= kNoSpread * all) margin = unjudged * bound_of_none([](int /*cell*/) { return true; });
  result.margin = unseen.widen(result.value, margin, all).margin;
  return result;
}

Estimate StratifiedSample::share(const Indicator& event, const Indicator& given, bool by_map) const {
  const std::vector<SampleDesign::Stratum>& strata = design_.strata();
  const std::vector<double> both = rates([&](int c) { return given(c) && event(c); }, Unit::pixels);
  const std::vector<double> base = rates(given, Unit::pixels);
  double part = 0;
  double whole = 0;
  double left_out = 0;
  double unseen = 0;
  double by_labels = 0;
  for (int h = 0; h < count(strata); ++h) {
    const SampleDesign::Stratum& own = strata[h];
    if (by_map && base[h] == 0) continue;
    if (!own.is_random)
      (own.labelled ? by_labels : unseen) += (own.pixels - own.judged) * (own.labelled ? base[h] : 1);
    if (own.is_as_mapped && !own.labelled) {
      left_out += own.pixels;
      continue;
    }
    part += own.pixels * both[h];
    whole += own.pixels * base[h];
  }
  if (whole == 0) return {};
  const double value = part / whole;
  if (2 * unseen > whole + left_out) return {value, std::nullopt};
  const auto [variance, quantile] =
      spread([&](int c) { return given(c) ? (event(c) ? 1 : 0) - value : 0; }, Unit::pixels);
  const double margin = quantile * std::sqrt(variance) / whole;
  return {value, (margin > kNoSpread ? margin : bound_of_none(given)) +
                     (std::max(value, 1 - value) * unseen + tuning::kWrongLabels * by_labels) / (whole + left_out)};
}

}  // namespace potters
