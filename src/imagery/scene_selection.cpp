#include "imagery/scene_selection.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "geo/http.hpp"

namespace potters {
namespace {

double pixel_size_of(const GeoGrid& grid) { return std::hypot(grid.transform[1], grid.transform[4]); }

/// The share of a scene's classified pixels that are cloud or cirrus.
double measure_cloud_percent(const Raster& classes) {
  constexpr int kRows = 256;
  std::int64_t cloudy = 0;
  std::int64_t all = 0;
  for (int y = 0; y < classes.grid().height; y += kRows) {
    const Patch patch = classes.read({0, y, classes.grid().width, kRows});
    all += patch.valid_pixels();
    cloudy += std::ranges::count_if(patch.values, [](float code) { return code >= 8 && code <= 10; });
  }
  return 100 * ratio(cloudy, all);
}

/// What opening a scene's files shows, in a form that can travel between ranks.
Json inspect_scene(const Scene& scene, const BandRecipe& recipe, double max_cloud) {
  std::optional<GeoGrid> finest;
  try {
    for (const std::string& key : recipe.keys) {
      if (!scene.assets.contains(key))
        return {{"warning", fmt::format("{}: has no band {}, and is skipped", scene.name, key)}};
      const GeoGrid grid = Raster(scene.assets.at(key).path, {}).grid();
      if (!finest || pixel_size_of(grid) < pixel_size_of(*finest)) finest = grid;
    }
    if (scene.assets.contains(kSceneClassBand)) {
      const Raster classes(scene.assets.at(kSceneClassBand).path, {.nodata = 0, .apply_scale = false});
      if (!scene.cloud_percent && max_cloud < 100 && measure_cloud_percent(classes) > max_cloud)
        return Json::object();
    }
  } catch (const Error& error) {
    if (!says_missing(error.what())) throw;
    return {{"warning", fmt::format("{}: is skipped, since a file is missing: {}", scene.name, error.what())}};
  }
  return {
      {"width", finest->width}, {"height", finest->height}, {"transform", finest->transform}, {"crs", finest->crs}};
}

}  // namespace

std::vector<PlacedScene> select_scenes(Context& context, std::vector<Scene> scenes, const BandRecipe& recipe,
                                       double max_cloud) {
  const Communicator& comm = context.comm;
  const std::size_t given = scenes.size();
  std::erase_if(scenes, [&](const Scene& scene) { return scene.cloud_percent.value_or(0) > max_cloud; });
  std::ranges::sort(scenes, [](const Scene& a, const Scene& b) {
    return std::tie(a.observation, b.processed, b.name) < std::tie(b.observation, a.processed, a.name);
  });
  // Unmasked cloud is worse than one observation fewer, unless there are no masks at all.
  const auto is_masked = [](const Scene& scene) { return scene.assets.contains(kSceneClassBand); };
  const bool masks = std::ranges::any_of(scenes, is_masked);
  if (!masks && !scenes.empty()) context.log.warn("no scene has an SCL band, so clouds are not masked");

  const int first = count(scenes) * comm.rank() / comm.size();
  std::vector<Json> findings(count(scenes) * (comm.rank() + 1) / comm.size() - first);
  comm.agree([&] {
    parallel_for(count(findings), [&](int i) {
      const Scene& scene = scenes[first + i];
      findings[i] = masks && !is_masked(scene) ? Json{{"warning", scene.name + ": has no SCL band, and is skipped"}}
                                               : inspect_scene(scene, recipe, max_cloud);
    });
  });
  std::vector<char> mine;
  for (const Json& finding : findings) std::ranges::copy(json_text(finding) + ',', std::back_inserter(mine));
  const std::vector<char> all = comm.gather_all(mine);
  const Json found = parse_json('[' + std::string(all.begin(), all.end()) + "null]", "the scenes");

  std::vector<PlacedScene> placed;
  for (int s = 0; s < count(scenes); ++s) {
    if (found[s].contains("warning")) context.log.warn(found[s]["warning"]);
    if (found[s].contains("crs"))
      placed.push_back(
          {scenes[s], {found[s]["width"], found[s]["height"], found[s]["transform"], found[s]["crs"]}});
  }
  if (placed.empty()) {
    throw bad_input("none of the {} scenes has the bands {} and at most {}% cloud; see --bands and --max-cloud",
                    given, fmt::join(recipe.keys, ", "), max_cloud);
  }
  return placed;
}

GeoGrid covering_grid(const std::vector<PlacedScene>& scenes, const std::string& crs, double pixel_size) {
  std::vector<GeoGrid> distinct;
  std::map<std::string, int> votes;
  for (const auto& [scene, grid] : scenes) {
    ++votes[grid.crs];
    if (std::ranges::count(distinct, grid) == 0) distinct.push_back(grid);
  }
  GeoGrid lattice = std::ranges::min(
      distinct, {}, [&](const GeoGrid& grid) { return std::pair(-votes[grid.crs], pixel_size_of(grid)); });
  if (!crs.empty() || pixel_size > 0) {
    const GeoGrid metres = GeoGrid::lattice(crs.empty() ? lattice.crs : crs_wkt(crs), 1);
    const double same_area = std::sqrt(ratio(lattice.pixel_area(), metres.pixel_area()));
    lattice = GeoGrid::lattice(metres.crs, pixel_size > 0 ? pixel_size : same_area);
  }

  Window extent;
  for (const GeoGrid& grid : distinct) {
    const auto aligned = grid.aligned_window_on(lattice);
    const auto bounds = grid.bounds_on(lattice);
    if (aligned || bounds) extent = extent.hull(aligned ? *aligned : bounds->pixels());
  }
  constexpr int kLongestSide = 10'000'000;
  if (extent.empty() || std::max(extent.width, extent.height) > kLongestSide) {
    throw bad_input("the scenes do not fit on one grid of up to {} pixels a side; see --crs and --resolution",
                    kLongestSide);
  }
  return lattice.cropped(extent);
}

}  // namespace potters
