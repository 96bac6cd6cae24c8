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
#include "base/parallel/progress.hpp"
#include "geo/gdal/ground.hpp"
#include "geo/vectors/feature_cover.hpp"

namespace potters {
namespace {

/// The field that the user names. Or else, of those with "name" in theirs and failing that of all with text, the
/// one that tells most of the first regions apart. -1 if none does.
int name_field(const VectorLayer& layer, const std::string& wanted) {
  constexpr int kFirstRegions = 2000;
  const int named = static_cast<int>(std::ranges::find(layer.fields, fold(wanted.empty() ? "name" : wanted),
                                                       [](const std::string& name) { return fold(name); }) -
                                     layer.fields.begin());
  if (!wanted.empty() && named < count(layer.fields)) return named;
  if (!wanted.empty())
    throw bad_input("{}: has no field \"{}\"; its fields are {}", layer.path, wanted,
                    fmt::join(layer.fields, ", "));

  FeatureRequest request{std::vector<int>(layer.fields.size())};
  std::iota(request.fields.begin(), request.fields.end(), 0);
  std::vector<std::set<std::size_t>> distinct(layer.fields.size());
  std::vector<bool> has_text(layer.fields.size());
  const auto add = [&](const Feature& feature) {
    for (const int f : request.fields) {
      const std::string& value = feature.values[f];
      if (value.empty()) continue;
      distinct[f].insert(std::hash<std::string>()(value));
      has_text[f] = has_text[f] || !parse_number(value);
    }
  };
  layer.for_each(request, add, kFirstRegions);
  const int regions = static_cast<int>(std::min<std::int64_t>(layer.size, kFirstRegions));
  const int enough = std::min(2, regions);
  if (named < count(layer.fields) && count(distinct[named]) >= enough) return named;
  int best = -1;
  std::tuple<bool, int, bool> best_merit{false, 0, true};
  for (const int f : request.fields) {
    const bool is_name = fold(layer.fields[f]).find("name") != std::string::npos;
    const int values = is_name || has_text[f] ? count(distinct[f]) : 0;
    const std::tuple merit{is_name && values >= enough && 2 * values > regions, values, is_name};
    if (merit > best_merit) std::tie(best, best_merit) = std::pair(f, merit);
  }
  return best;
}

using CellTable = std::map<std::pair<std::array<int, 5>, Standing>, RegionCell>;

void add_cell(CellTable& table, const RegionCell& cell) {
  const auto [place, is_first] = table.try_emplace(
      {{cell.region, cell.mapped, cell.truth, cell.prior, cell.earlier_truth}, cell.standing}, cell);
  if (is_first) return;
  place->second.pixels += cell.pixels;
  place->second.area += cell.area;
}

std::vector<RegionCell> list_cells(const CellTable& table) {
  std::vector<RegionCell> cells;
  for (const auto& [key, cell] : table) cells.push_back(cell);
  return cells;
}

}  // namespace

Regions::Regions(const Context& context, const RunFolder& run, const std::string& path, const std::string& field,
                 const std::string& layer, const std::string& encoding) {
  if (path.empty()) return;
  const Communicator& comm = context.comm;
  std::optional<VectorLayer> file;
  comm.agree([&] {
    file = VectorLayer::read(path, layer, encoding, "--region-layer");
    if (!file) throw bad_input("{}: cannot be opened as a file of polygons", path);
    read_names(*file, field);
    if (const auto warning = Rasteriser::settle_crs(*file, run.grid(), "map")) warnings_.push_back(*warning);
  });
  const auto require_area = [&](const Feature& feature) {
    if (feature.shape && dimension_of(feature.shape) < 2)
      throw bad_input("{}: has points or lines, but regions are polygons", path);
    return std::optional(0);
  };
  rasteriser_.emplace(*file, Rasteriser::Choice{{}, require_area, true}, run.grid(), Demand{comm, &run.tiles()},
                      context.scratch.folder);
  if (comm.total(rasteriser_->pieces().hull().empty() ? 0 : 1) == 0) {
    throw bad_input("{}: no region touches the map. They lie at {}; the map at {}", path, file->bounds().describe(),
                    run.grid().describe());
  }
}

void Regions::read_names(const VectorLayer& layer, const std::string& field) {
  const int named = name_field(layer, field);
  names_.clear();
  ids_.clear();
  layer.for_each({named < 0 ? std::vector<int>() : std::vector{named}}, [&](const Feature& feature) {
    names_.push_back(named < 0 ? fmt::to_string(feature.id) : feature.values.front());
    ids_.push_back(feature.id);
    serials_.push_back(feature.serial);
  });
  POTTERS_CHECK(std::ranges::is_sorted(serials_));
}

void Regions::burn_each(const Window& window,
                        const std::function<void(int, const Window&, const std::vector<int>&)>& visit) const {
  if (!rasteriser_) return visit(0, window, std::vector(window.area(), 0));
  const std::vector<Piece> pieces = rasteriser_->pieces().in(window);
  for (const PieceRun& run : runs_of(pieces, window)) {
    const auto found = std::ranges::lower_bound(serials_, run.pieces.front().mark.serial);
    visit(static_cast<int>(found - serials_.begin()), run.part,
          Brush(run.pieces).burn(run.part, Brush::Winner::last));
  }
}

std::vector<RegionCell> Regions::count_cells(const Communicator& comm, const RunFolder& run,
                                             const CellLayers& layers) const {
  const Ground ground(run.grid());
  CellTable table;
  std::mutex mutex;
  Progress::enter("counting");
  const Pass pass("counting", count(run.tiles().own()));
  const auto count_tile = [&](int t) {
    const Window window = run.tiles().window(t);
    pass.advance();
    if (rasteriser_ && !rasteriser_->pieces().has_any_in(window)) return;
    const std::vector<int> mapped = run.places(run.classes().read(window));
    const auto codes_of = [&](const Labels* labels) {
      return labels != nullptr && labels->may_cover(window) ? labels->read(window)
                                                            : std::vector(window.area(), kUnlabelled);
    };
    const std::vector<int> truths = codes_of(layers.truth);
    const std::vector<int> earlier = codes_of(layers.earlier_truth);
    const Patch prior = layers.prior != nullptr ? layers.prior->read(window) : Patch(window, 1);
    const std::vector<Standing> standings =
        layers.units != nullptr ? layers.units->standings(window, truths) : std::vector<Standing>();
    const std::vector<double> areas = ground.areas(window);
    const auto count_region = [&](int region, const Window& part, const std::vector<int>& burnt) {
      std::map<std::tuple<int, int, int, int, Standing>, std::pair<std::int64_t, double>> sums;
      // A few cells hold most pixels, so the map is seldom searched.
      std::vector recent(256, sums.end());
      for_each_pixel(part, [&](int x, int y) {
        const std::int64_t p = window.index(x, y);
        if (mapped[p] < 0 || burnt[part.index(x, y)] == Brush::kNoPiece) return;
        const int before = prior.valid[p] != 0 ? static_cast<int>(prior.values[p]) : kUnlabelled;
        const std::tuple key{mapped[p], truths[p], before, earlier[p],
                             standings.empty() ? Standing() : standings[p]};
        auto& last = recent[static_cast<std::uint8_t>(mapped[p] + 17U * truths[p] + 19U * before)];
        if (last == sums.end() || last->first != key) last = sums.try_emplace(key).first;
        auto& [pixels, area] = last->second;
        ++pixels;
        area += areas[p];
      });
      const std::lock_guard lock(mutex);
      for (const auto& [key, sum] : sums) {
        const auto [on_map, truth, before, earlier_truth, standing] = key;
        add_cell(table, {region, on_map, truth, sum.first, square_centimetres(sum.second), before, earlier_truth,
                         standing});
      }
    };
    burn_each(window, count_region);
  };
  comm.agree([&] { parallel_for(count(run.tiles().own()), count_tile); });
  return comm.merge_all(list_cells(table), [](const std::vector<RegionCell>& cells) {
    CellTable merged;
    for (const RegionCell& cell : cells) add_cell(merged, cell);
    return list_cells(merged);
  });
}

}  // namespace potters
