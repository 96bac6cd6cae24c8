#include "products/delivery/regions.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <numeric>
#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/ground.hpp"

namespace potters {
namespace {

/// The field that the user names. Or else, of those with "name" in theirs and failing that of all with text, the
/// one that tells most regions apart.
const VectorLayer::Field* name_field(const VectorLayer& layer, const std::string& wanted) {
  using Field = VectorLayer::Field;
  const auto distinct = [](const Field& field) {
    std::set<std::string_view> values(field.values.begin(), field.values.end());
    values.erase("");
    return count(values);
  };
  const int enough = std::min(2, count(layer.ids));
  const auto named = std::ranges::find(layer.fields, fold(wanted.empty() ? "name" : wanted),
                                       [](const Field& f) { return fold(f.name); });
  if (named != layer.fields.end() && (!wanted.empty() || distinct(*named) >= enough)) return &*named;
  if (!wanted.empty()) {
    std::vector<std::string> names;
    for (const Field& field : layer.fields) names.push_back(field.name);
    throw bad_input("{}: has no field \"{}\"; its fields are {}", layer.path, wanted, fmt::join(names, ", "));
  }
  const Field* best = nullptr;
  std::tuple<bool, int, bool> best_merit{false, 0, true};
  for (const Field& field : layer.fields) {
    const bool is_name = fold(field.name).find("name") != std::string::npos;
    const bool has_text = std::ranges::any_of(
        field.values, [](const std::string& value) { return !value.empty() && !parse_number(value); });
    const int values = is_name || has_text ? distinct(field) : 0;
    const std::tuple merit{is_name && values >= enough && 2 * values > count(layer.ids), values, is_name};
    if (merit > best_merit) std::tie(best, best_merit) = std::pair(&field, merit);
  }
  return best;
}

using CellTable = std::map<std::array<int, 5>, RegionCell>;

void add_cell(CellTable& table, const RegionCell& cell) {
  RegionCell& sum = table[{cell.region, cell.mapped, cell.truth, cell.prior, cell.earlier_truth}];
  sum = {cell.region,          cell.mapped, cell.truth,        sum.pixels + cell.pixels,
         sum.area + cell.area, cell.prior,  cell.earlier_truth};
}

std::vector<RegionCell> list_cells(const CellTable& table) {
  std::vector<RegionCell> cells;
  for (const auto& [key, cell] : table) cells.push_back(cell);
  return cells;
}

}  // namespace

Regions::Regions(const std::string& path, const std::string& field, const std::string& layer,
                 const std::string& encoding, const GeoGrid& grid) {
  if (path.empty()) return;
  const std::optional<VectorLayer> file = VectorLayer::read(path, layer, encoding, "--region-layer");
  if (!file) throw bad_input("{}: cannot be opened as a file of polygons", path);
  if (!file->has_only_areas()) throw bad_input("{}: has points or lines, but regions are polygons", path);
  ids_ = file->ids;
  names_.clear();
  const VectorLayer::Field* named = name_field(*file, field);
  for (int f = 0; f < count(ids_); ++f)
    names_.push_back(named != nullptr ? named->values[f] : fmt::to_string(ids_[f]));

  std::vector<int> order(ids_.size());
  std::iota(order.begin(), order.end(), 0);
  if (rasteriser_.emplace(*file, order, grid).footprint().empty()) {
    throw bad_input("{}: no region touches the map. They lie at {}; the map at {}", path, file->bounds().describe(),
                    grid.describe());
  }
  if (file->crs.empty() && !grid.crs.empty())
    warnings_.push_back(fmt::format("{}: has no CRS, and is taken to be in the map's", path));
}

std::vector<RegionCell> Regions::count_cells(const Communicator& comm, const RunFolder& run,
                                             const CellLayers& layers) const {
  const Ground ground(run.grid());
  CellTable table;
  std::mutex mutex;
  const auto count_tile = [&](int t) {
    const Window window = run.window(comm.rank(), t);
    if (rasteriser_ && !rasteriser_->may_cover(window)) return;
    const std::vector<int> mapped = run.places(run.classes().read(window));
    const auto codes_of = [&](const Labels* labels) {
      return labels != nullptr && labels->may_cover(window) ? labels->read(window)
                                                            : std::vector(window.area(), kUnlabelled);
    };
    const std::vector<int> truths = codes_of(layers.truth);
    const std::vector<int> earlier = codes_of(layers.earlier_truth);
    const Patch prior = layers.prior != nullptr ? layers.prior->read(window) : Patch(window, 1);
    const std::vector<double> areas = ground.areas(window);
    const auto count_region = [&](int region, const Window& part, const std::vector<int>& burnt) {
      std::map<std::tuple<int, int, int, int>, std::pair<std::int64_t, double>> sums;
      // A few cells hold most pixels, so the map is seldom searched.
      std::vector recent(256, sums.end());
      for_each_pixel(part, [&](int x, int y) {
        const std::int64_t p = window.index(x, y);
        if (mapped[p] < 0 || burnt[part.index(x, y)] != region) return;
        const int before = prior.valid[p] != 0 ? static_cast<int>(prior.values[p]) : kUnlabelled;
        const std::tuple key{mapped[p], truths[p], before, earlier[p]};
        auto& last = recent[static_cast<std::uint8_t>(mapped[p] + 17U * truths[p] + 19U * before)];
        if (last == sums.end() || last->first != key) last = sums.try_emplace(key).first;
        auto& [pixels, area] = last->second;
        ++pixels;
        area += areas[p];
      });
      const std::lock_guard lock(mutex);
      for (const auto& [key, sum] : sums) {
        const auto [on_map, truth, before, earlier_truth] = key;
        add_cell(table, {region, on_map, truth, sum.first, square_centimetres(sum.second), before, earlier_truth});
      }
    };
    rasteriser_ ? rasteriser_->burn_each(window, count_region)
                : count_region(0, window, std::vector(window.area(), 0));
  };
  comm.agree([&] { parallel_for(count(run.tiles().tiles_of(comm.rank())), count_tile); });
  return comm.merge_all(list_cells(table), [](const std::vector<RegionCell>& cells) {
    CellTable merged;
    for (const RegionCell& cell : cells) add_cell(merged, cell);
    return list_cells(merged);
  });
}

}  // namespace potters
