#include "products/delivery/area_table.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <set>

#include "base/core/numbers.hpp"
#include "geo/gdal/ground.hpp"
#include "geo/legend/label_meaning.hpp"

namespace potters {

bool AreaTable::Measure::holds(const History& history) const {
  if (kind == extent) return history.is == to;
  if (kind == transition) return history.was == from && history.is == to;
  return history.has_changed && (kind == gain ? history.is : history.was) == to;
}

AreaTable::AreaTable(const Legend& legend, const AreaSources& sources, const std::vector<RegionCell>& whole,
                     bool has_areas, bool by_superclass)
    : legend_(legend),
      sources_(sources),
      has_areas_(has_areas),
      classes_(sources.match != nullptr ? sources.match->classes : legend) {
  if (sources.transitions != nullptr) place_prior_classes(whole);
  Superclasses upper(classes_);
  listed_ = by_superclass ? upper.legend : classes_;
  if (by_superclass) places_ = std::move(upper.places);
  if (sources.match == nullptr) return;
  whole_ = area_of(whole);
  extent_sample_.emplace(extent_design_.emplace(whole_.for_extent, sources.kind));
  if (sources.transitions != nullptr)
    change_sample_.emplace(change_design_.emplace(whole_.for_change, sources.kind));
}

/// A class that only the prior has gets a row too, or its loss would be missing.
void AreaTable::place_prior_classes(const std::vector<RegionCell>& whole) {
  std::map<int, const LandClass*> present;
  for (const RegionCell& cell : whole) {
    if (const LandClass* before = sources_.transitions->before(cell)) present[cell.prior] = before;
  }
  for (const auto& [code, before] : present) {
    int k = class_of(index_of_code(legend_, code));
    if (k < 0) k = index_of_name(classes_, before->name);
    if (k < 0 && before->name.empty()) k = index_of_code(classes_, code);
    of_prior_[code] = k < 0 ? count(classes_) : k;
    if (k < 0) classes_.push_back(*before);
  }
}

int AreaTable::class_of(int mapped) const {
  if (sources_.match == nullptr || mapped < 0) return mapped;
  const auto found = sources_.match->of_map.find(legend_[mapped].code);
  return found == sources_.match->of_map.end() ? -1 : found->second;
}

AreaTable::History AreaTable::as_listed(History history) const {
  if (places_.empty()) return history;
  for (int* k : {&history.was, &history.is}) *k = *k < 0 ? -1 : places_[*k];
  history.has_changed = history.has_changed && history.was != history.is;
  return history;
}

AreaTable::Area AreaTable::area_of(std::span<const RegionCell> cells) const {
  Area area;
  for (const RegionCell& cell : cells) {
    const LandClass* before = sources_.transitions != nullptr ? sources_.transitions->before(cell) : nullptr;
    const History mapped{before != nullptr ? of_prior_.at(cell.prior) : -1, class_of(cell.mapped),
                         before != nullptr && sources_.transitions->has_changed(cell)};
    History known = mapped;
    SampleCell sample{cell.mapped,
                      mapped.has_changed,
                      sources_.match != nullptr && cell.truth != kUnlabelled,
                      cell.standing,
                      static_cast<double>(cell.pixels),
                      hectares_of(cell.area)};
    area.for_extent.push_back(sample);
    if (sample.judged) known.is = sources_.match->truth_at(cell.truth, legend_[cell.mapped].code);
    if (sources_.earlier_truth != nullptr) {
      sample.judged = sample.judged && cell.earlier_truth != kUnlabelled;
      if (sample.judged) known.was = sources_.earlier_truth->find_in(classes_, cell.earlier_truth);
      if (sample.judged) known.has_changed = known.was != known.is;
    } else if (sample.judged) {
      known.has_changed = before != nullptr && known.was != known.is && !stays(*before, classes_[known.is]);
    }
    area.mapped.push_back(as_listed(mapped));
    area.known.push_back(as_listed(known));
    area.for_change.push_back(sample);
  }
  return area;
}

std::vector<std::string> AreaTable::limits() const {
  if (!extent_design_) return {};
  const auto name_of = [&](int mapped) { return legend_[mapped].describe(); };
  std::vector<std::string> limits = extent_design_->limits(name_of);
  for (const std::string& limit : change_design_ ? change_design_->limits(name_of) : std::vector<std::string>()) {
    if (std::ranges::count(limits, limit) == 0) limits.push_back("at the earlier date, " + limit);
  }
  return limits;
}

void AreaTable::for_each_region(const Regions& regions, const std::vector<RegionCell>& cells,
                                const std::function<void(const AreaRow&, const Area&)>& visit) const {
  auto first = cells.begin();
  for (int r = 0; r < count(regions.names()); ++r) {
    const auto last = std::find_if(first, cells.end(), [=](const RegionCell& cell) { return cell.region != r; });
    visit({regions.names()[r], regions.ids()[r]}, area_of({std::exchange(first, last), last}));
  }
}

AreaTable::Sums AreaTable::sum(const Area& area, const Measure& measure) {
  Sums sums;
  for (int c = 0; c < count(area.mapped); ++c) {
    const SampleCell& cell = measure.cells_of(area)[c];
    if (cell.judged && measure.holds(area.known[c])) sums.truth_pixels += cell.pixels;
    if (!measure.holds(area.mapped[c])) continue;
    sums.pixels += cell.pixels;
    sums.hectares += cell.hectares;
  }
  return sums;
}

/// A sample easily misses a little change in much land. So it is taken to have missed two points of change more
/// than it has found where the map has none, and each measure gets its share of those, from one to two.
double AreaTable::missed_points(const Measure& measure) const {
  constexpr double kMissed = 2;
  if (measure.kind == Measure::extent) return 0;
  double changed = 0;
  double unmapped = 0;
  double own = 0;
  for (int c = 0; c < count(whole_.known); ++c) {
    const SampleCell& cell = whole_.for_change[c];
    if (!cell.judged || !whole_.known[c].has_changed) continue;
    changed += cell.pixels;
    unmapped += cell.changed ? 0 : cell.pixels;
    own += measure.holds(whole_.known[c]) ? cell.pixels : 0;
  }
  const double measures = count(listed_) * (measure.kind == Measure::transition ? count(listed_) : 1);
  return std::clamp((own + 1) / (changed + measures) * (kMissed + unmapped), 1.0, kMissed);
}

Hectares AreaTable::hectares(const Area& area, const std::optional<RegionSample>& sample, const Measure& measure,
                             double mapped) {
  if (!has_areas_) return {};

  if (!sample || !sample->has_truth()) return {mapped};
  if (!totals_.contains(measure)) {
    const StratifiedSample& of_all = measure.kind == Measure::extent ? *extent_sample_ : *change_sample_;
    totals_[measure] = of_all.total([&](int c) { return measure.holds(whole_.known[c]); },
                                    StratifiedSample::Unit::hectares, missed_points(measure));
  }
  const auto [value, margin] =
      sample->hectares([&](int c) { return measure.holds(area.known[c]); }, totals_[measure]);
  return {mapped, value, margin};
}

std::optional<int> AreaTable::code_of(int k) const {
  return sources_.match != nullptr && places_.empty() && listed_[k].made_up ? std::nullopt
                                                                            : std::optional(listed_[k].code);
}

AreaRow AreaTable::row_of(AreaRow region, const Area& area, const std::optional<RegionSample>& sample,
                          const Measure& measure) {
  const Sums own = sum(area, measure);
  AreaRow row = std::move(region);
  row.name = listed_[measure.to].label();
  row.code = code_of(measure.to);
  row.superclass = listed_[measure.to].superclass;
  row.pixels = std::llround(own.pixels);
  row.truth_pixels = std::llround(own.truth_pixels);
  row.hectares = hectares(area, sample, measure, own.hectares);
  return row;
}

void AreaTable::list_classes(const Regions& regions, const std::vector<RegionCell>& cells, const AreaSink& take) {
  for_each_region(regions, cells, [&](const AreaRow& region, const Area& area) {
    double all = 0;
    for (const SampleCell& cell : area.for_extent) all += has_areas_ ? cell.hectares : cell.pixels;
    std::optional<RegionSample> for_extent;
    std::optional<RegionSample> for_change;
    if (extent_design_) for_extent.emplace(*extent_design_, area.for_extent);
    if (change_design_) for_change.emplace(*change_design_, area.for_change);
    for (int k = 0; k < count(listed_); ++k) {
      AreaRow row = row_of(region, area, for_extent, {Measure::extent, k});
      row.share = ratio(row.hectares.mapped.value_or(row.pixels), all);
      if (sources_.transitions != nullptr) {
        const auto change = [&](Measure::Kind kind) {
          return hectares(area, for_change, {kind, k}, sum(area, {kind, k}).hectares);
        };
        row.gain = change(Measure::gain);
        row.loss = change(Measure::loss);
      }
      take(row);
    }
  });
}

void AreaTable::list_transitions(const Regions& regions, const std::vector<RegionCell>& cells,
                                 const AreaSink& take) {
  for_each_region(regions, cells, [&](const AreaRow& region, const Area& area) {
    std::map<std::pair<int, int>, bool> pairs;
    for (const std::vector<History>* histories : {&area.mapped, &area.known}) {
      for (const History& own : *histories) {
        if (own.was >= 0 && own.is >= 0) pairs.try_emplace({own.was, own.is}, own.has_changed);
      }
    }
    std::optional<RegionSample> sample;
    if (change_design_) sample.emplace(*change_design_, area.for_change);
    for (const auto& [pair, has_changed] : pairs) {
      const auto [from, to] = pair;
      AreaRow row = row_of(region, area, sample, {Measure::transition, to, from});
      row.from = listed_[from].label();
      row.from_code = code_of(from);
      row.changed = has_changed;
      take(row);
    }
  });
}

}  // namespace potters
