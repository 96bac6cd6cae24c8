#include "products/assessment/sample_design.hpp"

#include <fmt/ranges.h>
#include <cmath>
#include <set>

#include "base/core/numbers.hpp"

namespace potters {

void SampleDesign::Stratum::add(const SampleCell& cell) {
  mapped = cell.mapped;
  labelled = cell.standing.labelled;
  pixels += cell.pixels;
  hectares += cell.hectares;
  if (!cell.judged) return;
  judged += cell.pixels;
  weight += cell.pixels * cell.standing.weight;
  squares += cell.pixels * cell.standing.weight * cell.standing.weight;
}

SampleDesign::SampleDesign(std::vector<SampleCell> cells, const SampleKind& kind)
    : cells_(std::move(cells)), kind_(kind) {
  stratify();
  // Change is a stratum only where both its sides can be estimated.
  const auto will_do = [&](int h) { return strata_[h].units >= 2 || strata_[h].judged == strata_[h].pixels; };
  std::map<Key, int> merged;
  int last = -1;
  for (const auto& [key, h] : places_) {
    const auto [mapped, labelled, changed] = key;
    const bool joins = changed && places_.contains({mapped, labelled, false}) && !(will_do(h - 1) && will_do(h));
    merged[key] = joins ? last : ++last;
  }
  places_ = merged;
  stratify();
  for (Stratum& own : strata_) own.is_as_mapped = own.units < (own.labelled ? 2 : 1);
  count_units();
  flaw_ = find_flaw();
  for (Stratum& own : strata_) own.is_random = flaw_.empty() && own.units >= 2 && own.judged < own.pixels;
}

void SampleDesign::stratify() {
  if (places_.empty()) {
    for (const SampleCell& cell : cells_) places_[key_of(cell)] = 0;
    int next = 0;
    for (auto& [key, h] : places_) h = next++;
  }
  strata_.assign(places_.empty() ? 0 : places_.rbegin()->second + 1, {});
  std::set<std::pair<int, int>> seen;
  for (const SampleCell& cell : cells_) {
    const int h = stratum_of(cell);
    strata_[h].add(cell);
    if (!cell.judged) continue;
    strata_[h].units += cell.standing.unit == 0 ? cell.pixels : seen.emplace(h, cell.standing.unit).second ? 1 : 0;
  }
}

void SampleDesign::count_units() {
  std::map<int, double> lands;  // For which each cluster stands.
  double land = 0;
  double squares = 0;
  double judged = 0;
  for (const SampleCell& cell : cells_) {
    if (!cell.judged) continue;
    const double each = weight_of(cell);
    judged += cell.pixels;
    land += each * cell.pixels;
    if (cell.standing.unit != 0) {
      lands[cell.standing.unit] += each * cell.pixels;
    } else {
      units_ += cell.pixels;
      squares += each * each * cell.pixels;
    }
  }
  for (const auto& [unit, own] : lands) squares += own * own;
  units_ += count(lands);
  is_clustered_ = units_ < judged;
  effective_units_ = ratio(land * land, squares);
}

std::string SampleDesign::find_flaw() const {
  constexpr double kLeastClusters = 10;
  if (kind_.is_chosen)
    return "these places were chosen where the map is in doubt; `potters suggest --random` draws a sample";
  if (is_clustered_ && effective_units_ < kLeastClusters) {
    return fmt::format(
        "the pixels of a polygon or a plot are not independent, and these count as only {:.0f} of equal size, "
        "where a variance needs {}",
        std::floor(effective_units_ + 1e-6), kLeastClusters);
  }
  if (!kind_.has_strata || kind_.has_weights || kind_.is_drawn) return "";
  std::map<int, int> recorded;
  for (const SampleCell& cell : cells_) {
    if (cell.judged &&
        recorded.try_emplace(stratum_of(cell), cell.standing.stratum).first->second != cell.standing.stratum)
      return "the sample has strata other than the map's classes, and no weights; give --weight-field, or "
             "--stratum-field none if all strata were sampled as densely";
  }
  return "";
}

double SampleDesign::weight_of(const SampleCell& cell) const {
  const Stratum& own = strata_[stratum_of(cell)];
  if (own.is_as_mapped) return own.labelled ? 1 : 0;
  return cell.judged ? own.pixels * cell.standing.weight / own.weight : 0;
}

bool SampleDesign::needs_weights() const {
  if (kind_.has_weights || kind_.is_drawn) return true;
  if (is_clustered_ || kind_.is_chosen) return false;
  // Pearson's test against a simple random sample, at three standard deviations.
  double pixels = 0;
  for (const Stratum& own : strata_) pixels += own.pixels;
  double misfit = 0;
  for (const Stratum& own : strata_)
    misfit += std::pow(own.judged - units_ * own.pixels / pixels, 2) / (units_ * own.pixels / pixels);
  const double freedom = count(strata_) - 1;
  return freedom > 0 && misfit > freedom + 3 * std::sqrt(2 * freedom);
}

bool SampleDesign::is_complete() const { return std::ranges::all_of(cells_, &SampleCell::judged); }

std::string SampleDesign::assumption() const {
  if (is_complete())
    return "The truth covers the whole map, so the areas and accuracies are counts, and not estimates.";
  const char* how = kind_.has_weights ? "at random, with the weights that the file records"
                    : is_clustered_   ? "at random"
                                      : "at random within each mapped class";
  if (!is_clustered_) return fmt::format("Areas and ± (95% intervals) assume that the truth was drawn {}.", how);
  return fmt::format(
      "Areas and ± (95% intervals) assume that the truth is {:.0f} polygons or plots, each placed {}.", units(),
      how);
}

std::vector<std::string> SampleDesign::limits(const std::function<std::string(int)>& name_of) const {
  std::set<int> unvisited;
  std::set<int> visited_once;
  for (const Stratum& own : strata_) {
    if (!own.labelled && !own.is_random && own.judged < own.pixels)
      (own.units == 0 ? unvisited : visited_once).insert(own.mapped);
  }
  const auto names = [&](const std::set<int>& classes) {
    std::vector<std::string> list;
    for (const int mapped : classes) list.push_back(name_of(mapped));
    return fmt::to_string(fmt::join(list, ", "));
  };
  const char* unit = is_clustered_ ? "polygon or plot" : "point";
  const char* effect = "its area has no interval, and the other intervals allow for any class there";
  std::vector<std::string> limits;
  if (kind_.is_confined)
    limits.emplace_back(
        "the sample was drawn only on land within reach, so the figures hold for the whole map only if the rest is "
        "like it");
  if (!flaw_.empty() && !(unvisited.empty() && visited_once.empty()))
    limits.push_back("no interval is given for land without truth, because " + flaw_);
  if (!unvisited.empty())
    limits.push_back(
        fmt::format("no {} of truth lies in {}, which is taken as mapped: {}", unit, names(unvisited), effect));
  if (flaw_.empty() && !visited_once.empty())
    limits.push_back(fmt::format("only one {} of truth lies in {}: {}", unit, names(visited_once), effect));
  return limits;
}

}  // namespace potters
