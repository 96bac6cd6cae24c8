#include "method/records/zoning.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "method/records/tuning.hpp"

namespace potters {

int Zoning::code_at(int column, int row) const {
  const auto found = districts.find({row / kDistrictCells, column / kDistrictCells});
  if (found == districts.end()) return 0;
  const std::vector<int>& cells = found->second;
  return cells[cells.size() == 1 ? 0 : row % kDistrictCells * kDistrictCells + column % kDistrictCells];
}

void Zoning::favour_fitted(int zone, double log_odds) {
  SecondView& second = second_views[zone];
  const double of_second =
      std::log(second.weight / (1 - second.weight)) + (second.is_fitted ? log_odds : -log_odds);
  // Odds stay finite, so that labels can still overturn them.
  second.weight = 1 / (1 + std::exp(std::min(std::abs(of_second), 8.0)));
  if (of_second <= 0) return;
  std::swap(zones[zone], second.alignment);
  second.is_fitted = !second.is_fitted;
}

void Zoning::neglect_second_views() {
  for (SecondView& view : second_views) view.weight = std::min(view.weight, tuning::kLeastViewEffect / 2);
  if (whole) whole->second_weight = 0;
}

double Zoning::second_weight() const {
  if (whole) return whole->second_weight;
  const double most = second_views.empty() ? 0 : std::ranges::max(second_views, {}, &SecondView::weight).weight;
  return most < tuning::kLeastViewEffect ? 0 : most;
}

Alignment Zoning::alignment_of(int code, View view) const {
  const bool second = view == View::second;
  const int zone = code / kCodesOfZone;
  assert(code >= 0 && static_cast<std::size_t>(zone) < zones.size());
  const Alignment& alignment = second ? second_views[zone].alignment : zones[zone];
  return second_views.empty() || second_views[zone].is_fitted == second ? at_strength(alignment, code) : alignment;
}

Alignment Zoning::at_strength(Alignment fitted, int code) {
  const double strength = kStrengths[code % kCodesOfZone];
  if (strength == 1) return fitted;
  fitted.gain = (1 + strength * (fitted.gain.array() - 1)).max(fitted.gain.array() / 100);
  fitted.offset *= strength;
  return fitted;
}

}  // namespace potters
