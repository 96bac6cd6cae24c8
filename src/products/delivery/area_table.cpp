#include "products/delivery/area_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/core/numbers.hpp"
#include "geo/legend/label_meaning.hpp"
#include "products/assessment/stratified.hpp"

namespace potters {
namespace {

/// What is measured of a class: its land now, and what it has gained and lost since the prior map.
enum Measure { kExtent, kGain, kLoss, kMeasures };

/// A stratum is a class of the map, and then the same where it differs from the prior's.
struct Strata {
  Strata(std::vector<int> strata, int classes)
      : numbers(std::move(strata)), pixels(Vector::Zero(count(numbers))), hectares(pixels) {
    mapped.fill(Matrix::Zero(count(numbers), classes));
    hits = mapped;
    points.fill(pixels);
    mapped_pixels = mapped[kExtent];
  }

  [[nodiscard]] int place_of(int number) const {
    return static_cast<int>(std::ranges::lower_bound(numbers, number) - numbers.begin());
  }

  std::vector<int> numbers;  ///< Of those that have any land, ascending. The others have no row.
  Vector pixels;
  Vector hectares;
  Matrix mapped_pixels;                  ///< Strata × classes.
  std::array<Matrix, kMeasures> mapped;  ///< Likewise, in hectares.
  std::array<Matrix, kMeasures> hits;    ///< Likewise, the pixels for which truth bears the measure out,
  std::array<Vector, kMeasures> points;  ///< and each stratum's pixels that have the truth to tell.
};

/// Sorts cells into strata.
struct Stratifier {
  const Legend& legend;
  const AreaSources& sources;

  [[nodiscard]] const Legend& classes() const { return sources.match != nullptr ? sources.match->classes : legend; }

  [[nodiscard]] int class_of(int mapped) const {
    if (sources.match == nullptr || mapped < 0) return mapped;
    const auto found = sources.match->of_map.find(legend[mapped].code);
    return found == sources.match->of_map.end() ? -1 : found->second;
  }

  /// Adds land that was the class `was`, or -1 for none of them, and is `is`.
  static void add_change(std::array<Matrix, kMeasures>& sums, int stratum, int was, int is, double amount) {
    if (is >= 0) sums[kGain](stratum, is) += amount;
    if (was >= 0) sums[kLoss](stratum, was) += amount;
  }

  [[nodiscard]] int stratum_of(const RegionCell& cell) const {
    return cell.mapped +
           (sources.transitions != nullptr && sources.transitions->has_changed(cell) ? count(legend) : 0);
  }

  void add(Strata& strata, const RegionCell& cell) const {
    const int stratum = stratum_of(cell);
    const bool changed = stratum != cell.mapped;
    const LandClass* before = sources.transitions != nullptr ? sources.transitions->before(cell) : nullptr;
    const int was = before != nullptr ? class_of(index_of_code(legend, before->code)) : -1;
    const int h = strata.place_of(stratum);
    const int k = class_of(cell.mapped);
    const auto pixels = static_cast<double>(cell.pixels);
    const double hectares = ratio(cell.area, 1e8);
    strata.pixels[h] += pixels;
    strata.hectares[h] += hectares;
    if (k >= 0) strata.mapped_pixels(h, k) += pixels;
    if (k >= 0) strata.mapped[kExtent](h, k) += hectares;
    if (changed) add_change(strata.mapped, h, was, k, hectares);
    if (cell.truth == kUnlabelled) return;

    const int truth = sources.match->of_truth.at(cell.truth);
    strata.points[kExtent][h] += pixels;
    strata.hits[kExtent](h, truth) += pixels;
    if (sources.earlier_truth != nullptr) {
      if (cell.earlier_truth == kUnlabelled) return;
      const int earlier = sources.earlier_truth->find_in(classes(), cell.earlier_truth);
      if (earlier != truth) add_change(strata.hits, h, earlier, truth, pixels);
    } else if (before != nullptr && was != truth && !stays(*before, classes()[truth])) {
      add_change(strata.hits, h, was, truth, pixels);
    }
    for (const Measure measure : {kGain, kLoss}) strata.points[measure][h] += pixels;
  }

  [[nodiscard]] Strata of(std::span<const RegionCell> cells) const {
    std::set<int> numbers;
    for (const RegionCell& cell : cells) numbers.insert(stratum_of(cell));
    Strata strata({numbers.begin(), numbers.end()}, count(classes()));
    for (const RegionCell& cell : cells) add(strata, cell);
    return strata;
  }
};

/// The true hectares of a measure of class `k` in a region: the stratified estimate from the region's own truth,
/// which for the extent in a whole map with no prior is that of StratifiedSample.
///
/// A region's few points often all agree, and would then claim no error. So each stratum's variance is taken as if
/// it had some more points with the rates of the whole map. A stratum with no point here takes those rates, and one
/// with none anywhere is taken as mapped. A sample easily misses a little change in much land, so for gain and loss
/// the variance also counts two points that show it, spread over the strata by area.
StratifiedSample::Estimate true_hectares(const Strata& region, const Strata& all, Measure measure, int k) {
  constexpr double kBorrowedPoints = 4;
  const double missed = measure == kExtent ? 0 : 2;
  double hectares = 0;
  double variance = 0;
  for (int h = 0; h < region.pixels.size(); ++h) {
    const double points = region.points[measure][h];
    const double hits = region.hits[measure](h, k);
    const int in_all = all.place_of(region.numbers[h]);
    const double everywhere = all.points[measure][in_all];
    const double usual = everywhere > 0 ? all.hits[measure](in_all, k) / everywhere
                                        : ratio(region.mapped[measure](h, k), region.hectares[h]);
    const double unseen = missed * ratio(region.hectares[h], region.hectares.sum());
    const double smoothed = (hits + unseen + kBorrowedPoints * usual) / (points + 2 * unseen + kBorrowedPoints);
    hectares += region.hectares[h] * (points > 0 ? hits / points : usual);
    variance += std::pow(region.hectares[h], 2) * smoothed * (1 - smoothed) / std::max(points - 1, 1.0);
  }
  const double points = region.points[measure].sum();
  if (points == region.pixels.sum()) return {hectares, 0};
  // With no exception anywhere, the exact binomial bound.
  return {hectares,
          variance > 0 ? 1.96 * std::sqrt(variance) : region.hectares.sum() * (1 - std::pow(0.05, 1 / points))};
}

std::vector<std::string> area_headings(const AreaSources& sources) {
  std::vector<std::string> headings{"region", "region_id", "class", "code", "pixels", "hectares", "share"};
  if (sources.match != nullptr)
    headings.insert(headings.end(), {"truth_pixels", "estimated_hectares", "margin_hectares"});
  for (const std::string measure : {"gain", "loss"}) {
    if (sources.transitions == nullptr) break;
    headings.push_back(measure + "_hectares");
    if (sources.match != nullptr)
      headings.insert(headings.end(), {"estimated_" + measure + "_hectares", measure + "_margin_hectares"});
  }
  return headings;
}

}  // namespace

void list_areas(const Regions& regions, const std::vector<RegionCell>& cells, const Legend& legend,
                const AreaSources& sources, bool has_areas, const RowSink& take) {
  const Stratifier stratifier{legend, sources};
  const Legend& classes = stratifier.classes();
  const bool has_truth = sources.match != nullptr;
  const auto text = [=](double hectares) { return has_areas ? fmt::format("{:.4f}", hectares) : ""; };

  take(area_headings(sources));
  const Strata all = stratifier.of(cells);
  auto first = cells.begin();
  for (int r = 0; r < count(regions.names()); ++r) {
    const auto last = std::find_if(first, cells.end(), [=](const RegionCell& cell) { return cell.region != r; });
    const Strata region = stratifier.of({std::exchange(first, last), last});
    for (int k = 0; k < count(classes); ++k) {
      const double pixels = region.mapped_pixels.col(k).sum();
      const double hectares = region.mapped[kExtent].col(k).sum();
      Table::Row row{regions.names()[r],
                     fmt::to_string(regions.ids()[r]),
                     classes[k].label(),
                     has_truth && classes[k].made_up ? "" : fmt::to_string(classes[k].code),
                     fmt::format("{:.0f}", pixels),
                     text(hectares),
                     fmt::format("{:.6f}", has_areas ? ratio(hectares, region.hectares.sum())
                                                     : ratio(pixels, region.pixels.sum()))};
      if (has_truth) row.push_back(fmt::format("{:.0f}", region.hits[kExtent].col(k).sum()));
      for (const Measure measure : {kExtent, kGain, kLoss}) {
        if (measure != kExtent && sources.transitions == nullptr) break;
        if (measure != kExtent) row.push_back(text(region.mapped[measure].col(k).sum()));
        if (!has_truth) continue;
        const bool sampled = region.points[measure].sum() > 0;
        const auto [value, margin] =
            sampled ? true_hectares(region, all, measure, k) : StratifiedSample::Estimate();
        row.insert(row.end(), {sampled ? text(value) : "", sampled ? text(margin) : ""});
      }
      take(row);
    }
  }
}

}  // namespace potters
