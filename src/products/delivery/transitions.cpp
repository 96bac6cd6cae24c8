#include "products/delivery/transitions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/core/numbers.hpp"
#include "geo/legend/label_meaning.hpp"

namespace potters {

const LandClass* Transitions::before(const RegionCell& cell) const {
  const int m = index_of_code(prior_, cell.prior);
  return m < 0 ? nullptr : &prior_[m];
}

bool Transitions::has_changed(const RegionCell& cell) const {
  return before(cell) != nullptr && !stays(*before(cell), mapped_[cell.mapped]);
}

void Transitions::list(const Regions& regions, const std::vector<RegionCell>& cells, bool has_areas,
                       const RowSink& take) const {
  take(headings());
  for (auto next = cells.begin(); next != cells.end();) {
    std::map<std::pair<int, int>, RegionCell> pairs;
    for (const int region = next->region; next != cells.end() && next->region == region; ++next) {
      if (before(*next) == nullptr) continue;
      const auto [place, is_first] = pairs.try_emplace({next->prior, next->mapped}, *next);
      place->second.pixels += is_first ? 0 : next->pixels;
      place->second.area += is_first ? 0 : next->area;
    }
    for (const auto& [key, cell] : pairs) {
      take({regions.names()[cell.region], fmt::to_string(regions.ids()[cell.region]), before(cell)->label(),
            fmt::to_string(cell.prior), mapped_[cell.mapped].label(), fmt::to_string(mapped_[cell.mapped].code),
            has_changed(cell) ? "1" : "0", fmt::to_string(cell.pixels),
            has_areas ? fmt::format("{:.4f}", ratio(cell.area, 1e8)) : ""});
    }
  }
}

Json Transitions::largest(std::vector<RegionCell> cells, bool has_areas) const {
  constexpr std::size_t kMostListed = 10;
  std::ranges::stable_sort(cells, std::greater{}, &RegionCell::pixels);
  std::int64_t covered = 0;
  std::int64_t changed = 0;
  Json listed = Json::array();
  for (const RegionCell& cell : cells) {
    covered += before(cell) != nullptr ? cell.pixels : 0;
    if (!has_changed(cell)) continue;
    changed += cell.pixels;
    if (listed.size() == kMostListed) continue;
    listed.push_back(
        {{"from", before(cell)->label()}, {"to", mapped_[cell.mapped].label()}, {"pixels", cell.pixels}});
    if (has_areas) listed.back()["hectares"] = ratio(cell.area, 1e8);
  }
  return {{"changed_share", ratio(changed, covered)}, {"largest_transitions", listed}};
}

}  // namespace potters
