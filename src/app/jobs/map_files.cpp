#include "app/jobs/map_files.hpp"

#include <cmath>
#include <list>

#include "app/jobs/inputs.hpp"
#include "app/jobs/run_files.hpp"
#include "base/core/numbers.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/threads.hpp"
#include "geo/output/array_writer.hpp"
#include "geo/output/raster_writer.hpp"
#include "products/maps/pictures.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {
namespace {

/// The layer from which a raster of a run was written.
RasterLayer layer_of(const Raster& raster, int classes) {
  const std::string file = fs::path(raster.path()).filename();
  std::vector<std::string> names;
  for (const BandInfo& band : raster.bands()) names.push_back(band.name);
  const Legend legend = raster.legend();
  if (file == "classes.tif" || file == "second.tif" || file == kPriorClassesFile)
    return RasterLayer::of_classes(file, names.front(), legend);
  if (raster.bands().front().scale != 1)
    return RasterLayer::of_fractions(file, names, file == "entropy.tif" ? std::log(std::max(2, classes)) : 1);
  return {.file = file,
          .bands = names,
          .type = RasterLayer::Type::uint16,
          .nodata = raster.bands().front().nodata.value_or(0)};
}

/// All the rasters of a run, tile by tile.
struct RunRasters {
  explicit RunRasters(const fs::path& folder) : run(Communicator(), folder) {
    for (const fs::path name : map_file_names()) {
      std::optional<Raster> raster = name.extension() == ".tif" ? run.find(name.stem()) : std::nullopt;
      if (!raster) continue;
      layers.push_back(layer_of(*raster, count(run.legend())));
      rasters.push_back(std::move(*raster));
    }
  }

  [[nodiscard]] TilePainter painter() const {
    return painting([this](int t) {
      std::vector<Patch> patches;
      for (const Raster& raster : rasters) patches.push_back(raster.read(run.tiles().window(t)));
      return patches;
    });
  }

  RunFolder run;
  std::vector<Raster> rasters;
  std::vector<RasterLayer> layers;
};

}  // namespace

void save_map(const MapArrays& map, const std::string& folder) {
  const Communicator alone;
  const fs::path held = "<saved>";
  std::list<ArraySource> sources;
  for (const auto& [name, array] : map.rasters) sources.emplace_back(held / name, array);
  const RunRasters all(held);
  Staging staging(alone, folder, "segment");
  write_rasters(alone, all.run.grid(), all.run.tiles(), all.layers, Layout::automatic, staging.folder(),
                all.painter());
  make_folder(staging / kPreviewFolder);
  for (const auto& [name, bytes] : map.previews) write_file(staging / kPreviewFolder / name, bytes);
  RunRecord record = RunRecord::from(parse_json(map.summary, "the map's summary"), "the map's summary");
  write_transitions(alone, staging.folder(), staging.folder(), record);
  write_run_files(record, staging.folder());

  staging.commit(names_of_earlier_run(folder), kSummaryFile);
}

MapArrays load_map(const std::string& folder) {
  const RunRasters all(folder);
  ArrayWriter writer(all.run.grid(), all.layers);
  parallel_for(count(all.run.tiles().own()), [&](int t) { all.painter()(t, writer.canvases()); });
  MapArrays map{writer.finish(Communicator()), json_text(RunRecord::read(folder, all.run.legend()).json())};
  const fs::path previews = fs::path(folder) / kPreviewFolder;
  for (const fs::path& path : fs::exists(previews) ? fs::directory_iterator(previews) : fs::directory_iterator())
    map.previews[path.filename()] = read_file(path, 8'000'000);
  return map;
}

}  // namespace potters
