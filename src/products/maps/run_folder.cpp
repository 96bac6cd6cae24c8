#include "products/maps/run_folder.hpp"

#include <fmt/ranges.h>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "geo/rasters/placed_raster.hpp"
#include "geo/rasters/tile_reader.hpp"

namespace potters {

RunFolder::RunFolder(const Communicator& comm, fs::path folder) : folder_(std::move(folder)) {
  comm.agree([&] {
    classes_.emplace(open("classes"));
    legend_ = classes_->legend();
    if (legend_.empty()) throw bad_input("{}: has no legend, so it is not a map by potters", classes_->path());
  });
  tiles_ = tiles_of_map(comm, *classes_);
}

Partition tiles_of_map(const Communicator& comm, const Raster& map) {
  return tiles_to_read(comm, TileGrid(map.grid().width, map.grid().height, 512), PlacedRaster(map, map.grid()));
}

std::optional<Raster> RunFolder::find(const std::string& stem) const {
  const fs::path path = folder_ / (stem + ".tif");
  if (!Raster::exists(path)) return std::nullopt;
  Raster raster(path, {.alpha = Alpha::data});
  if (classes_ && (raster.grid().extent() != grid().extent() || raster.grid().transform != grid().transform))
    throw bad_input("{}: is not on the grid of {}", raster.path(), classes_->path());
  return raster;
}

std::vector<Raster> RunFolder::open_all(const std::vector<std::string>& stems) const {
  std::vector<Raster> rasters;
  std::vector<std::string> missing;
  for (const std::string& stem : stems) {
    std::optional<Raster> raster = find(stem);
    if (raster) rasters.push_back(std::move(*raster));
    if (!raster) missing.push_back(stem);
  }
  if (missing.empty()) return rasters;
  if (!classes_) throw bad_input("{}: has no classes.tif, so it is not the folder of a run", folder_.string());
  throw bad_input("{}: has no {}.tif; map again without --write, or with --write {}", folder_.string(),
                  fmt::join(missing, ".tif or "), fmt::join(stems, " "));
}

std::vector<int> RunFolder::places(const Patch& codes) const {
  std::vector<int> indices(codes.pixels(), -1);
  for (int p = 0, k = 0; p < codes.pixels(); ++p) {
    if (codes.valid[p] == 0) continue;
    if (static_cast<float>(legend_[k].code) != codes.values[p])
      k = index_of_code(legend_, static_cast<int>(codes.values[p]));
    if (k < 0)
      throw bad_input("{}: its rasters hold the code {}, which the legend lacks", folder_.string(),
                      codes.values[p]);
    indices[p] = k;
  }
  return indices;
}

}  // namespace potters
