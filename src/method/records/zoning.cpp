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

double Zoning::second_weight() const {
  const double most = second_views.empty() ? 0 : std::ranges::max(second_views, {}, &SecondView::weight).weight;
  return most < tuning::kLeastViewEffect ? 0 : most;
}

Alignment Zoning::alignment_of(int code, View view) const {
  const bool second = view == View::second;
  const int zone = code / kCodesOfZone;
  assert(code >= 0 && static_cast<std::size_t>(zone) < zones.size());
  Alignment alignment = second ? second_views[zone].alignment : zones[zone];
  const double strength = kStrengths[code % kCodesOfZone];
  if (strength == 1 || (!second_views.empty() && second_views[zone].is_fitted != second)) return alignment;
  alignment.gain = (1 + strength * (alignment.gain.array() - 1)).max(alignment.gain.array() / 100);
  alignment.offset *= strength;
  return alignment;
}

}  // namespace potters
