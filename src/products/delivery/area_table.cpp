#include "products/delivery/area_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "base/core/numbers.hpp"
#include "products/assessment/stratified.hpp"

namespace potters {
namespace {

/// Some cells by stratum, which is a class of the map.
struct Strata {
  Strata(std::span<const RegionCell> cells, int strata, const ClassMatch* match)
      : pixels(Vector::Zero(strata)),
        hectares(Vector::Zero(strata)),
        truths(Matrix::Zero(strata, match != nullptr ? count(match->classes) : 0)) {
    for (const RegionCell& cell : cells) {
      pixels[cell.mapped] += static_cast<double>(cell.pixels);
      hectares[cell.mapped] += static_cast<double>(cell.area) / 1e8;
      if (cell.truth != kUnlabelled)
        truths(cell.mapped, match->of_truth.at(cell.truth)) += static_cast<double>(cell.pixels);
    }
  }

  Vector pixels;
  Vector hectares;
  Matrix truths;  ///< Strata × classes: the pixels that have truth.
};

/// The true hectares of class `k` in a region: the stratified estimate from the region's own truth, which for the
/// whole map is that of StratifiedSample.
///
/// A region's few points often all agree, and would then claim no error. So each stratum's variance is taken as if
/// it had some more points with the rates of the whole map. A stratum with no point here takes those rates, and one
/// with none anywhere is taken as mapped.
StratifiedSample::Estimate true_hectares(const Strata& region, const Strata& all, const std::vector<int>& class_of,
                                         int k) {
  constexpr double kBorrowedPoints = 4;
  double hectares = 0;
  double variance = 0;
  for (int h = 0; h < count(class_of); ++h) {
    const double points = region.truths.row(h).sum();
    const double hits = region.truths(h, k);
    const double everywhere = all.truths.row(h).sum();
    const double usual = everywhere > 0 ? all.truths(h, k) / everywhere : class_of[h] == k ? 1 : 0;
    const double smoothed = (hits + kBorrowedPoints * usual) / (points + kBorrowedPoints);
    hectares += region.hectares[h] * (points > 0 ? hits / points : usual);
    variance += std::pow(region.hectares[h], 2) * smoothed * (1 - smoothed) / std::max(points - 1, 1.0);
  }
  // With no exception anywhere, the exact binomial bound.
  const double unseen = region.hectares.sum() * (1 - std::pow(0.05, 1 / region.truths.sum()));
  if (region.truths.sum() == region.pixels.sum()) return {hectares, 0};
  return {hectares, variance > 0 ? 1.96 * std::sqrt(variance) : unseen};
}

}  // namespace

Table area_table(const Regions& regions, const std::vector<RegionCell>& cells, const Legend& legend,
                 const ClassMatch* match, bool has_areas) {
  const Legend& classes = match != nullptr ? match->classes : legend;
  std::vector<int> class_of;
  for (int h = 0; h < count(legend); ++h) {
    class_of.push_back(match == nullptr                         ? h
                       : match->of_map.contains(legend[h].code) ? match->of_map.at(legend[h].code)
                                                                : -1);
  }
  const auto text = [=](double hectares) { return has_areas ? fmt::format("{:.4f}", hectares) : ""; };

  Table table{{{"region", "region_id", "class", "code", "pixels", "hectares", "share"}}};
  if (match != nullptr)
    table.rows.front().insert(table.rows.front().end(), {"truth_pixels", "estimated_hectares", "margin_hectares"});
  const Strata all(cells, count(legend), match);
  auto first = cells.begin();
  for (int r = 0; r < count(regions.names()); ++r) {
    const auto last = std::find_if(first, cells.end(), [=](const RegionCell& cell) { return cell.region != r; });
    const Strata region({std::exchange(first, last), last}, count(legend), match);
    const Vector& sizes = has_areas ? region.hectares : region.pixels;
    for (int k = 0; k < count(classes); ++k) {
      Vector is_class(count(legend));
      for (int h = 0; h < count(legend); ++h) is_class[h] = class_of[h] == k ? 1 : 0;
      auto& row = table.rows.emplace_back(
          std::vector{regions.names()[r], fmt::to_string(regions.ids()[r]), classes[k].label(),
                      match != nullptr && classes[k].made_up ? "" : fmt::to_string(classes[k].code),
                      fmt::format("{:.0f}", region.pixels.dot(is_class)), text(region.hectares.dot(is_class)),
                      fmt::format("{:.6f}", ratio(sizes.dot(is_class), sizes.sum()))});
      if (match == nullptr) continue;
      row.push_back(fmt::format("{:.0f}", region.truths.col(k).sum()));
      if (region.truths.sum() > 0) {
        const auto [hectares, margin] = true_hectares(region, all, class_of, k);
        row.insert(row.end(), {text(hectares), text(margin)});
      }
      row.resize(table.rows.front().size());
    }
  }
  return table;
}

}  // namespace potters
