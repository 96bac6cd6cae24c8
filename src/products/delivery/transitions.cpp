#include "products/delivery/transitions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/core/numbers.hpp"
#include "geo/gdal/ground.hpp"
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
                       const AreaSink& take) const {
  for (auto next = cells.begin(); next != cells.end();) {
    std::map<std::pair<int, int>, RegionCell> pairs;
    for (const int region = next->region; next != cells.end() && next->region == region; ++next) {
      if (before(*next) == nullptr) continue;
      const auto [place, is_first] = pairs.try_emplace({next->prior, next->mapped}, *next);
      place->second.pixels += is_first ? 0 : next->pixels;
      place->second.area += is_first ? 0 : next->area;
    }
    for (const auto& [key, cell] : pairs) {
      take({.region = regions.names()[cell.region],
            .region_id = regions.ids()[cell.region],
            .name = mapped_[cell.mapped].label(),
            .code = mapped_[cell.mapped].code,
            .pixels = cell.pixels,
            .hectares = {has_areas ? std::optional(hectares_of(cell.area)) : std::nullopt},
            .from = before(cell)->label(),
            .from_code = cell.prior,
            .changed = has_changed(cell)});
    }
  }
}

ChangeRecord Transitions::largest(std::vector<RegionCell> cells, bool has_areas) const {
  constexpr std::size_t kMostListed = 10;
  std::ranges::stable_sort(cells, std::greater{}, &RegionCell::pixels);
  std::int64_t covered = 0;
  std::int64_t changed = 0;
  std::vector<ChangeRecord::Transition> listed;
  for (const RegionCell& cell : cells) {
    covered += before(cell) != nullptr ? cell.pixels : 0;
    if (!has_changed(cell)) continue;
    changed += cell.pixels;
    if (listed.size() == kMostListed) continue;
    listed.push_back({before(cell)->label(), mapped_[cell.mapped].label(), cell.pixels,
                      has_areas ? std::optional(hectares_of(cell.area)) : std::nullopt});
  }
  return {ratio(changed, covered), listed};
}

}  // namespace potters
