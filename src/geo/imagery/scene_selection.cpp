#include "geo/imagery/scene_selection.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/files/json_file.hpp"
#include "base/parallel/progress.hpp"

namespace potters {
namespace {

double pixel_size_of(const GeoGrid& grid) { return std::hypot(grid.transform[1], grid.transform[4]); }

/// The share of a scene's classified pixels that are cloud or cirrus.
double measure_cloud_percent(const Raster& mask, const MaskCoding& coding) {
  constexpr int kRows = 256;
  std::int64_t cloudy = 0;
  std::int64_t all = 0;
  for (int y = 0; y < mask.grid().height; y += kRows) {
    const Patch patch = mask.read({0, y, mask.grid().width, kRows});
    for (int p = 0; p < patch.pixels(); ++p) {
      const Sky sky = patch.valid[p] == 0 ? Sky::unseen : coding.sky_of(patch.values[p]);
      all += sky != Sky::unseen ? 1 : 0;
      cloudy += sky == Sky::cloud ? 1 : 0;
    }
  }
  return 100 * ratio(cloudy, all);
}

/// Whether a file holds counts, and not reflectance or decibels, by its type or else by the values at its centre.
bool holds_counts(const Raster& raster) {
  if (raster.bands().front().whole_numbers) return true;
  const Patch centre = raster.read(Window{raster.grid().width / 2, raster.grid().height / 2, 1, 1}.grown(64));
  return 2 * std::ranges::count_if(centre.values, [](float value) { return value > 50; }) > centre.valid_pixels();
}

/// Whether a scene's counts belie its catalogue's word on the offset of Sentinel-2. With that offset in them,
/// hardly a count is far below it; without, some water, shade or green leaf nearly always is.
bool belies_offset_flag(const Scene& scene, const BandRecipe& recipe) {
  constexpr float kOffset = 1000;
  constexpr int kEdge = 256;
  if (!scene.offset_applied || recipe.scaling.offset) return false;
  for (const char* dark_band : {"red", "blue", "green"}) {
    if (!scene.keys_for(recipe.bands).contains(scene.find(dark_band))) continue;
    const Asset& asset = scene.assets.at(scene.find(dark_band));
    const Raster raster = recipe.open(asset);
    if (!*scene.offset_applied && recipe.scaling_of(asset, raster.bands().front()).offset.value_or(0) == 0)
      return false;
    std::vector<float> counts = raster.thinned(kEdge, kEdge);
    std::erase(counts, 0);
    const auto share_below = [&](float most) {
      return ratio(std::ranges::count_if(counts, [=](float own) { return own < most; }), counts.size());
    };
    return *scene.offset_applied ? !counts.empty() && share_below(0.95F * kOffset) < 0.001
                                 : share_below(0.75F * kOffset) > 0.05;
  }
  return false;
}

/// Mends the scenes whose counts show that they have no offset. That one has it cannot be proved, since a desert is
/// as bright.
void settle_offsets(const std::vector<Scene*>& belied, Log& log) {
  std::array<std::vector<std::string>, 2> names;
  for (Scene* scene : belied) {
    names.at(*scene->offset_applied ? 1 : 0).push_back(scene->name);
    scene->drop_offsets();
  }
  const auto listed = [](const std::vector<std::string>& own) {
    constexpr std::size_t kMostListed = 5;
    const auto some = std::span(own).first(std::min(own.size(), kMostListed));
    return fmt::format("{}{}", fmt::join(some, ", "),
                       own.size() > some.size() ? fmt::format(" and {} more", own.size() - some.size()) : "");
  };
  if (!names[0].empty())
    log.warn(listed(names[0]) +
             ": the counts are too low to hold the offset that the catalogue says is in them, so none is applied");
  if (!names[1].empty()) {
    log.warn(listed(names[1]) +
             ": no pixel is dark, so the offset may still be in the counts, though the catalogue says not; unless "
             "the land is that bright, set boa_offset_applied to false in those items");
  }
}

/// Says how the scenes were understood, where their files leave that open.
void tell_of_conventions(const std::vector<PlacedScene>& placed, Log& log) {
  std::map<std::string, std::string> fmasks;
  std::vector<std::string> of_level_1;
  for (const auto& [scene, grid, unscaled] : placed) {
    if (scene.mask() == "fmask" && !scene.harmonised)
      fmasks.emplace(scene.mask_coding, scene.assets.at("fmask").path);
    if (scene.is_level_1) of_level_1.push_back(scene.name);
  }
  for (const auto& [coding, path] : fmasks) log.warn(fmt::format("{}: such masks are read as {}", path, coding));
  if (of_level_1.empty()) return;
  log.warn(
      fmt::format("{}: {} of the {} scenes are Landsat Level 1, whose reflectance is at the top of the atmosphere; "
                  "it is hazier than that of Level 2",
                  of_level_1.front(), of_level_1.size(), placed.size()));
}

/// What opening a scene's files shows, in a form that can travel between ranks.
Json inspect_scene(const Scene& scene, const BandRecipe& recipe, double max_cloud) {
  std::optional<GeoGrid> finest;
  bool unscaled = false;
  bool belied = false;
  std::string coding;
  try {
    for (const std::string& band : recipe.bands) {
      if (scene.find(band).empty())
        return {{"warning", fmt::format("{}: has no band {}, and is skipped", scene.name, band)}};
      const Asset& asset = scene.assets.at(scene.find(band));
      const Raster raster = recipe.open(asset);
      unscaled = unscaled || (!recipe.scaling_of(asset, raster.bands().front()).scale && holds_counts(raster));
      if (!finest || pixel_size_of(raster.grid()) < pixel_size_of(*finest)) finest = raster.grid();
    }
    if (!scene.mask().empty()) {
      const Raster mask = recipe.open(scene.assets.at(scene.mask()));
      coding = MaskCoding::of(scene, mask).name;
      if (!scene.cloud_percent && max_cloud < 100 &&
          measure_cloud_percent(mask, MaskCoding::named(coding)) > max_cloud)
        return {{"cloudy", true}};
    }
    belied = belies_offset_flag(scene, recipe);
  } catch (const MissingFile& error) {
    return {{"warning", fmt::format("{}: is skipped, since a file is missing: {}", scene.name, error.what())}};
  }
  return {{"width", finest->width}, {"height", finest->height}, {"transform", finest->transform},
          {"crs", finest->crs},     {"unscaled", unscaled},     {"belied", belied},
          {"coding", coding}};
}

}  // namespace

std::vector<PlacedScene> select_scenes(Context& context, std::vector<Scene> scenes, const BandRecipe& recipe,
                                       double max_cloud) {
  const Communicator& comm = context.comm;
  const std::size_t given = scenes.size();
  std::size_t cloudy =
      std::erase_if(scenes, [&](const Scene& scene) { return scene.cloud_percent.value_or(0) > max_cloud; });
  std::ranges::sort(scenes, [](const Scene& a, const Scene& b) {
    return std::tie(a.observation, b.processed, b.name) < std::tie(b.observation, a.processed, a.name);
  });
  // Unmasked cloud is worse than one observation fewer, unless there are no masks at all.
  const auto is_masked = [](const Scene& scene) { return !scene.mask().empty(); };
  const bool masks = std::ranges::any_of(scenes, is_masked);
  if (!masks && !scenes.empty())
    context.log.warn("no scene has an SCL, QA_PIXEL or Fmask band, so clouds are not masked");

  const int first = count(scenes) * comm.rank() / comm.size();
  std::vector<Json> findings(count(scenes) * (comm.rank() + 1) / comm.size() - first);
  const Pass pass("scenes", count(findings));
  comm.agree([&] {
    parallel_for(count(findings), [&](int i) {
      pass.advance();
      const Scene& scene = scenes[first + i];
      findings[i] = masks && !is_masked(scene)
                        ? Json{{"warning", scene.name + ": has no SCL, QA_PIXEL or Fmask band, and is skipped"}}
                        : inspect_scene(scene, recipe, max_cloud);
    });
  });
  std::vector<char> mine;
  for (const Json& finding : findings) std::ranges::copy(json_text(finding) + ',', std::back_inserter(mine));
  const std::vector<char> all = comm.gather_all(mine);
  const Json found = parse_json('[' + std::string(all.begin(), all.end()) + "null]", "the scenes");

  std::vector<Scene*> belied;
  for (int s = 0; s < count(scenes); ++s) {
    if (found[s].contains("belied") && found[s]["belied"]) belied.push_back(&scenes[s]);
  }
  settle_offsets(belied, context.log);
  std::vector<PlacedScene> placed;
  for (int s = 0; s < count(scenes); ++s) {
    if (found[s].contains("warning")) context.log.warn(found[s]["warning"]);
    scenes[s].mask_coding = found[s].value("coding", "");
    if (found[s].contains("crs"))
      placed.push_back({scenes[s],
                        {found[s]["width"], found[s]["height"], found[s]["transform"], found[s]["crs"]},
                        found[s]["unscaled"]});
    cloudy += found[s].count("cloudy");
  }
  tell_of_conventions(placed, context.log);
  if (cloudy > 0)
    context.log.note(
        fmt::format("skipped {} of {} scenes, which are over --max-cloud {}", cloudy, given, max_cloud));
  if (placed.empty()) {
    throw bad_input("none of the {} scenes has the bands {} and at most {}% cloud; see --bands and --max-cloud",
                    given, fmt::join(recipe.bands, ", "), max_cloud);
  }
  return placed;
}

GeoGrid covering_grid(const std::vector<PlacedScene>& scenes, const std::string& crs, double pixel_size) {
  std::vector<GeoGrid> distinct;
  std::map<std::string, int> votes;
  for (const auto& [scene, grid, unscaled] : scenes) {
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
  if (extent.empty() || std::max(extent.width, extent.height) > kMaxSide) {
    throw bad_input("the scenes do not fit on one grid of up to {} pixels a side; see --crs and --resolution",
                    kMaxSide);
  }
  return lattice.cropped(extent);
}

}  // namespace potters
