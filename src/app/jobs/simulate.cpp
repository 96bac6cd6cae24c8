#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/context.hpp"
#include "base/parallel/progress.hpp"
#include "geo/imagery/simulator.hpp"
#include "geo/output/raster_writer.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "potters/potters.hpp"
#include "products/maps/pictures.hpp"

namespace potters {
namespace {

void check_simulation(const SimulateOptions& options) {
  constexpr int kLongestSide = 1'000'000;
  for (const int side : {options.width, options.height}) require_range("--size", side, 1, kLongestSide);
  for (const int side : {options.external_width, options.external_height}) {
    require_range("--external-size", side, options.external_width == 0 ? 0 : 1, kLongestSide);
  }
  require_range("--bands", options.bands, 1, kMaxDimensions);
  require_range("--classes", options.classes, 1, kMaxClasses);
  require_range("--new-classes", options.new_classes, 0, kMaxClasses - options.classes);
  require_range("--separation", options.separation, 1e-3, 1e3);
  require_range("--shift", options.shift, 0, 1e3);
}

void write_scene(Context& context, const SimulateOptions& options, SimulatedScene::Role role,
                 const fs::path& folder) {
  const SimulatedScene scene(options, role);
  const std::string name = role == SimulatedScene::Role::target ? "target" : "external";
  const GeoGrid grid{
      scene.extent().width, scene.extent().height, {500'000, 10, 0, 6'300'000, 0, -10}, crs_wkt("EPSG:32630")};
  std::vector<std::string> bands;
  for (int b = 1; b <= options.bands; ++b) bands.push_back(fmt::format("band {}", b));
  Legend legend;
  for (int code = 1; code <= scene.classes(); ++code) legend.push_back({.code = code});
  add_new_classes(legend, 0);

  const Partition tiles = candidate_tiles(context.comm, TileGrid(grid.width, grid.height, 128),
                                          [](const Window& /*all*/) { return true; });
  write_rasters(context.comm, grid, tiles,
                {RasterLayer::of_floats(name + ".tif", bands, display_bands(bands)),
                 RasterLayer::of_classes(name + "_labels.tif", "class", legend)},
                context.execution.layout, folder,
                painting([&](int t) { return std::vector{scene.draw(tiles.window(t))}; }));
}

}  // namespace

void simulate(const SimulateJob& job) {
  Context context(job.execution);
  check_simulation(job.options);
  Staging staging(context.comm, job.out, "simulate");
  const Progress progress(context.log, Progress::in_folder(job.out),
                          {"start", "maps", "assembly", "maps", "assembly"});
  for (const auto role : {SimulatedScene::Role::external, SimulatedScene::Role::target})
    write_scene(context, job.options, role, staging.folder());
  staging.commit();
  context.log.note(fmt::format("wrote external.tif, target.tif and their labels to {}", job.out));
}

}  // namespace potters
