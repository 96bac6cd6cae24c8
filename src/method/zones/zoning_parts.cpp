#include "method/zones/zoning_parts.hpp"

#include "base/core/numbers.hpp"
#include "base/parallel/directory.hpp"

namespace potters {
namespace {

struct ZoningOutline {
  int zones = 0;
  int cell_size = 0;
  bool has_districts = false;
  double second_weight = 0;
};

struct ZoneViews {
  Alignment first;
  std::vector<SecondView> second;  ///< One or none.

  template <typename Visit>
  void members(Visit& visit) {
    visit(first, second);
  }
};

/// The runs of the districts that a rank needs.
std::map<Zoning::DistrictPlace, std::vector<CellRun>> fetch_districts(const Communicator& comm,
                                                                      const Zoning& of_root, int cell_size,
                                                                      const Partition& partition) {
  const Window& extent = partition.grid().extent();
  const TileGrid grid(extent.width, extent.height, cell_size * Zoning::kDistrictCells);
  const auto place_of = [&](TileId district) {
    return Zoning::DistrictPlace(grid.window(district).y / grid.tile_size(),
                                 grid.window(district).x / grid.tile_size());
  };
  std::set<Key> near;
  for (const Window& window : comm.is_root() ? std::vector<Window>() : partition.windows())
    std::ranges::copy(grid.tiles_in(window.grown(grid.tile_size())), std::inserter(near, near.end()));
  const auto find = [&](Key district) {
    const auto found = of_root.districts.find(place_of(district));
    return found == of_root.districts.end() ? std::nullopt : std::optional(runs_of(found->second));
  };
  std::map<Zoning::DistrictPlace, std::vector<CellRun>> districts;
  const Subscription subscription(comm, std::move(near), Subscription::Keepers::root);
  for (auto& [district, runs] : subscription.fetch_from<std::vector<CellRun>>(find))
    districts[place_of(district)] = std::move(runs);
  return districts;
}

}  // namespace

Zoning deal_zoning(const Communicator& comm, Zoning of_root, const Partition& partition) {
  if (comm.size() == 1) return of_root;
  const auto outline = broadcast_record(comm, ZoningOutline{count(of_root.zones), of_root.cell_size,
                                                            !of_root.districts.empty(), of_root.second_weight()});
  if (outline.zones == 0) return {};
  std::map<Zoning::DistrictPlace, std::vector<CellRun>> districts;
  if (outline.has_districts) districts = fetch_districts(comm, of_root, outline.cell_size, partition);
  std::set<Key> needed{0};
  for (const auto& [place, runs] : districts) {
    for (const CellRun& run : runs) needed.insert(run.code / Zoning::kCodesOfZone);
  }
  const auto find = [&](Key zone) {
    std::optional<ZoneViews> views = ZoneViews{of_root.zones.at(zone), {}};
    if (!of_root.second_views.empty()) views->second = {of_root.second_views[zone]};
    return views;
  };
  const auto zones = Subscription(comm, std::move(needed), Subscription::Keepers::root).fetch_from<ZoneViews>(find);
  if (comm.is_root()) return of_root;

  Zoning part{.cell_size = outline.cell_size, .whole = Zoning::Whole{outline.zones, outline.second_weight}};
  std::vector<int>& numbers = part.whole->numbers;
  for (const auto& [zone, views] : zones) {
    numbers.push_back(static_cast<int>(zone));
    part.zones.push_back(views.first);
    part.second_views.insert(part.second_views.end(), views.second.begin(), views.second.end());
  }
  for (auto& [place, runs] : districts) {
    for (CellRun& run : runs) {
      const auto zone = std::ranges::lower_bound(numbers, run.code / Zoning::kCodesOfZone) - numbers.begin();
      run.code = static_cast<int>(zone) * Zoning::kCodesOfZone + run.code % Zoning::kCodesOfZone;
    }
    part.districts[place] = codes_of(runs);
  }
  return part;
}

std::vector<CellRun> runs_of(const std::vector<int>& codes) {
  std::vector<CellRun> runs;
  for (const int code : codes) {
    if (runs.empty() || runs.back().code != code) runs.push_back({code, 0});
    ++runs.back().cells;
  }
  return runs;
}

std::vector<int> codes_of(const std::vector<CellRun>& runs) {
  std::vector<int> codes;
  for (const auto& [code, cells] : runs) codes.insert(codes.end(), runs.size() == 1 ? 1 : cells, code);
  return codes;
}

}  // namespace potters
