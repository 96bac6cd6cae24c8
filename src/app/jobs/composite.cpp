#include "potters/potters.hpp"

#include <fmt/ranges.h>

#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "geo/imagery/compositor.hpp"
#include "geo/imagery/journal.hpp"
#include "geo/imagery/scene_folders.hpp"
#include "geo/imagery/stac_item.hpp"
#include "geo/output/raster_writer.hpp"
#include "geo/rasters/area.hpp"
#include "geo/rasters/reading_cache.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "potters/version.hpp"
#include "products/maps/pictures.hpp"

namespace potters {
namespace {

/// The scenes, with the options that depend on them filled in.
struct Ingredients {
  Ingredients(const CompositeJob& job, Log& log)
      : scenes(scenes_from_folders(job.scenes, job.bands, log)), bands(job.bands), aoi(job.aoi) {
    for (const std::string& path : job.items) {
      const Json items = read_items(path, job.bands.empty() ? kUsualBands : job.bands, scenes);
      if (!job.aoi.empty() || job.items.size() > 1 || !items.contains("potters:area")) continue;
      const std::string list = items["potters:area"].dump();
      aoi = list.substr(1, list.size() - 2);
    }
    if (scenes.empty()) throw bad_input("there are no scenes; give --items or --scenes");
    for (const std::string& band : job.bands.empty() ? kUsualBands : std::vector<std::string>()) {
      if (std::ranges::any_of(scenes, [&](const Scene& scene) { return !scene.find(band).empty(); }))
        bands.push_back(band);
    }
    if (bands.empty())
      throw bad_input("{}: has none of the usual bands; name them with --bands", scenes.front().name);
    for (std::string& band : bands) {
      const std::string key = band_key(band, scenes.front().sensor);
      for (const Scene& scene :
           read_band_names({band}).front().by_number ? std::span(scenes) : std::span<Scene>()) {
        if (band_key(band, scene.sensor) == key) continue;
        throw bad_input("--bands {}: is {} in {}, but {} in {}; give names such as red or nir", band, key,
                        scenes.front().name, band_key(band, scene.sensor), scene.name);
      }
      // Whoever reads the composite would take Landsat's number for Sentinel-2's.
      if (key != band_key(band, Sensor::sentinel2) && read_band_names({band}).front().by_number) band = key;
    }
  }

  std::vector<Scene> scenes;
  std::vector<std::string> bands;
  std::string aoi;
};

/// A name that is given again adds dates to its season.
std::vector<Season> seasons_of(const CompositeJob& job, const std::vector<Scene>& scenes) {
  if (job.seasons.empty()) return {Season()};
  std::vector<Season> seasons;
  for (const auto& [name, dates] : job.seasons) {
    auto season = std::ranges::find(seasons, name, &Season::name);
    if (season == seasons.end()) season = seasons.insert(season, {name, {}});
    season->dates.push_back(DateRange::parse(dates, "--season"));
  }
  for (const Scene& scene : scenes) {
    if (scene.date.empty())
      throw bad_input("{}: has no date in its name, such as 2024-06-02, so its season is unknown", scene.name);
  }
  return seasons;
}

std::vector<SpectralIndex> indices_of(const BandRecipe& recipe, const Scene& scene, bool ndvi, Log& log) {
  const auto band = [&](const char* key) { return place_of_band(recipe.bands, key, scene); };
  std::vector<SpectralIndex> indices;
  if (std::max(band("green"), band("nir")) < count(recipe.bands)) {
    indices.push_back({"NDWI", band("green"), band("nir")});
  } else {
    log.note("NDWI is left out, since the bands lack green or near-infrared");
  }
  if (!ndvi) return indices;
  if (std::max(band("nir"), band("red")) == count(recipe.bands))
    throw bad_input("--ndvi: needs the red and near-infrared bands");
  indices.push_back({"NDVI", band("nir"), band("red")});
  return indices;
}

std::vector<RasterLayer> composite_layers(const fs::path& out, std::vector<std::string> bands,
                                          const std::vector<SpectralIndex>& indices,
                                          const std::vector<Season>& seasons) {
  const std::array<int, 3> shown = display_bands(bands);
  for (const SpectralIndex& index : indices) bands.push_back(index.name);
  std::vector<std::string> names;
  std::vector<std::string> counts;
  for (const Season& season : seasons) {
    const std::string prefix = season.name.empty() ? "" : season.name + "_";
    for (const std::string& band : bands) names.push_back(prefix + band);
    counts.push_back(prefix + "count");
  }
  return {RasterLayer::of_floats(out.filename(), names, shown),
          RasterLayer::of_counts(out.stem().string() + "_count.tif", counts, 0)};
}

/// All that shapes the logged tiles, besides the scenes and the grid.
std::string settings_of(const CompositeJob& job, const Ingredients& given, const std::vector<RasterLayer>& layers) {
  return json_text({kVersion, layers[0].bands, job.seasons, or_null(job.scale), or_null(job.offset),
                    or_null(job.nodata), file_stamp(given.aoi), job.execution.tile_size,
                    static_cast<int>(job.execution.layout)});
}

/// What an earlier composite of this name may have left.
std::vector<std::string> earlier_files(const std::vector<RasterLayer>& layers) {
  std::vector<std::string> names;
  for (const RasterLayer& layer : layers)
    std::ranges::copy(RasterLayer::file_names(layer.file), std::back_inserter(names));
  return names;
}

void report_seasons(const std::vector<Season>& seasons, const std::vector<PlacedScene>& scenes, Log& log) {
  for (const Season& season : seasons) {
    std::multiset<std::string> observations;
    for (const PlacedScene& placed : scenes) {
      if (season.contains(placed.scene.date)) observations.insert(placed.scene.observation);
    }
    if (observations.empty())
      throw bad_input("--season {}: has no usable scene; widen its dates or raise --max-cloud", season.name);
    log.note(fmt::format("{}{}{} scenes of {} overpasses", season.name, season.name.empty() ? "" : ": ",
                         observations.size(), std::set(observations.begin(), observations.end()).size()));
  }
}

void warn_of_unscaled(const std::vector<PlacedScene>& scenes, bool has_indices, Log& log) {
  const auto first = std::ranges::find(scenes, true, &PlacedScene::unscaled);
  if (first == scenes.end() || (scenes.size() == 1 && !has_indices)) return;
  log.warn(fmt::format(
      "{}: nothing says what its counts mean, as for {} of the {} scenes, so {} may be wrong; keep the product's "
      "metadata beside its bands, or pass --scale and --offset",
      first->scene.name, std::ranges::count(scenes, true, &PlacedScene::unscaled), scenes.size(),
      !has_indices         ? "the medians"
      : scenes.size() == 1 ? "the indices"
                           : "the medians and the indices"));
}

}  // namespace

CompositeResult composite(const CompositeJob& job) {
  Context context(job.execution);
  const Communicator& comm = context.comm;
  require_range("--max-cloud", job.max_cloud, 0, 100);
  require_range("--retries", job.retries, 0, 1000);
  require_range("--resolution", job.resolution, 0, 1e9);
  require_range("--scale", job.scale.value_or(1), 1e-12, 1e12);
  Staging staging = Staging::for_file(comm, job.out, Staging::Writers::all);
  const Progress progress(context.log, Progress::beside(job.out), {"scenes", "maps", "assembly"});
  find_scratch(context, folder_of(job.out));
  std::optional<Ingredients> given;
  comm.agree([&] { given.emplace(job, context.log); });
  const BandRecipe recipe{given->bands, {job.scale, job.offset}, job.nodata, job.retries};
  const std::vector<SpectralIndex> indices = indices_of(recipe, given->scenes.front(), job.ndvi, context.log);
  const std::vector<Season> seasons = seasons_of(job, given->scenes);
  std::erase_if(given->scenes, [&](const Scene& scene) {
    return std::ranges::none_of(seasons, [&](const Season& season) { return season.contains(scene.date); });
  });
  if (given->scenes.empty()) throw bad_input("--season: no scene's date lies in any season");

  const std::vector<PlacedScene> scenes = select_scenes(context, given->scenes, recipe, job.max_cloud);
  report_seasons(seasons, scenes, context.log);
  warn_of_unscaled(scenes, !indices.empty(), context.log);
  std::optional<Area> area;
  std::optional<Compositor> compositor;
  comm.agree([&] {
    area.emplace(job.grid.empty() ? covering_grid(scenes, job.crs, job.resolution) : Raster::grid_of(job.grid),
                 given->aoi, context.scratch);
    compositor.emplace(scenes, recipe, seasons, indices, area->grid());
  });

  const GeoGrid& grid = area->grid();
  const Partition tiles =
      candidate_tiles(comm, TileGrid(grid.width, grid.height, context.execution.tile_size),
                      [&](const Window& w) { return area->may_cover(w) && compositor->may_cover(w); });
  const std::vector<RasterLayer> layers = composite_layers(job.out, given->bands, indices, seasons);
  const Journal journal(context, job.out, scenes, grid, settings_of(job, *given, layers));
  const ScratchSpace& scratch = context.scratch;
  std::int64_t thread_bytes = writer_bytes(layers[0].pixel_bytes() + layers[1].pixel_bytes());
  comm.agree([&] { thread_bytes += compositor->thread_bytes(tiles.grid(), tiles.own()); });
  const std::int64_t spare_bytes = context.fit_threads_to_memory(0, thread_bytes, "compositing " + job.out);
  size_reading_cache(false);  // For the threads that are left.
  compositor->allow_open_files(spare_bytes / 2);
  BlockCache blocks(grid, tiles, scratch.folder,
                    (scratch.in_memory ? std::min(scratch.free_bytes, spare_bytes) : scratch.free_bytes) / 2);
  const auto make_tile = [&](int t) {
    if (stop_requested()) {
      throw Error(Status::interrupted,
                  fmt::format("stopped on a signal; the same command carries on with {}", job.out));
    }
    const Window window = tiles.window(t);
    std::vector<Patch> made;
    area->mask(made.emplace_back(compositor->make(window, blocks)));
    blocks.finish(window);
    return made;
  };
  write_rasters(comm, grid, tiles, layers, context.execution.layout, staging.folder(), painting(make_tile),
                {journal.folder()});
  const auto [pixels, negative_red] = compositor->tally(comm);
  if (pixels == 0 && !journal.resumed()) {
    journal.remove();
    throw bad_input("no scene has a clear pixel within {}", grid.describe());
  }
  if (ratio(negative_red, pixels) > 0.05) {
    context.log.warn(
        fmt::format("{:.0f}% of the red band is negative, so the scenes may have had their offset applied already; "
                    "if so, pass --offset 0",
                    100 * ratio(negative_red, pixels)));
  }
  staging.commit(earlier_files(layers));
  journal.remove();
  context.log.note(fmt::format("wrote {}: {} x {} pixels, with the bands {}", job.out, grid.width, grid.height,
                               fmt::join(layers[0].bands, " ")));
  return {grid.width, grid.height, layers[0].bands};
}

}  // namespace potters
