#include "geo/raster_writer.hpp"

#include <cmath>
#include <map>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "geo/gdal_layer.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

/// A rank's tiles within one square of the image.
struct Part {
  Window window;
  std::vector<int> tiles;
};

std::vector<Part> plan_parts(const Partition& partition, int rank, const std::vector<RasterLayer>& layers) {
  std::int64_t pixel_bytes = 0;
  for (const RasterLayer& layer : layers) pixel_bytes += gdal::pixel_bytes(layer);
  int edge = 4096;
  while (edge > 256 && pixel_bytes * edge * edge > kPartBytes) edge /= 2;

  std::map<std::pair<int, int>, Part> by_place;
  const std::vector<TileId>& tiles = partition.tiles_of(rank);
  for (int t = 0; t < count(tiles); ++t) {
    const Window window = partition.grid().window(tiles[t]);
    Part& part = by_place[{window.y / edge, window.x / edge}];
    part.window = part.window.hull(window);
    part.tiles.push_back(t);
  }
  std::vector<Part> parts;
  parts.reserve(by_place.size());
  for (auto& [place, part] : by_place) parts.push_back(std::move(part));
  return parts;
}

fs::path parts_folder(const RasterLayer& layer) { return fs::path(layer.file).replace_extension(".parts"); }

/// Relative to the folder of the outputs.
fs::path part_path(const RasterLayer& layer, int rank, const Window& window) {
  return parts_folder(layer) / fmt::format("{}-{}-{}.tif", window.y, window.x, rank);
}

struct PlacedPart {
  int rank = 0;
  Window window;
  bool overlaps = false;
};

/// Every rank's parts. Collective.
std::vector<PlacedPart> gather_parts(const Communicator& comm, const std::vector<Part>& parts) {
  std::vector<PlacedPart> placed;
  placed.reserve(parts.size());
  for (const Part& part : parts) placed.push_back({comm.rank(), part.window});
  placed = comm.gather_all(placed);
  std::ranges::stable_sort(placed, {}, [](const PlacedPart& part) { return part.window.y; });
  for (auto part = placed.begin(); part != placed.end(); ++part) {
    for (auto later = part + 1; later != placed.end() && later->window.y < part->window.bottom(); ++later) {
      later->overlaps |= !part->window.intersection(later->window).empty();
    }
  }
  return placed;
}

}  // namespace

void write_rasters(const Communicator& comm, const GeoGrid& grid, const Partition& partition,
                   const std::vector<RasterLayer>& layers, Layout layout, const fs::path& folder,
                   const TileProducer& produce) {
  constexpr std::int64_t kMostPixelsInSingleFile = 1 << 28;
  const bool single =
      layout == Layout::single || (layout == Layout::automatic && grid.extent().area() <= kMostPixelsInSingleFile);
  comm.on_root([&] {
    for (const RasterLayer& layer : layers) make_folder(folder / parts_folder(layer));
  });

  const std::vector<Part> parts = plan_parts(partition, comm.rank(), layers);
  const auto write_part = [&](int index) {
    const Part& part = parts[index];
    std::vector<gdal::Canvas> canvases;
    canvases.reserve(layers.size());
    for (const RasterLayer& layer : layers) canvases.emplace_back(layer, part.window);
    parallel_for(count(part.tiles), [&](int i) {
      const Patch patch = produce(part.tiles[i]);
      for (int l = 0, band = 0; l < count(layers); band += count(layers[l++].bands)) canvases[l].paint(patch, band);
    });
    parallel_for(count(layers), [&](int l) {
      canvases[l].save(grid, folder / part_path(layers[l], comm.rank(), part.window), !single);
    });
  };
  comm.agree([&] {
    // Threads take whole parts while there are enough, and share the tiles of each of the rest.
    const int whole = count(parts) / thread_count() * thread_count();
    parallel_for(whole, write_part);
    for (int index = whole; index < count(parts); ++index) write_part(index);
  });

  const std::vector<PlacedPart> placed = gather_parts(comm, parts);
  comm.agree([&] {
    parallel_for(count(layers), [&](int l) {
      if (l % comm.size() != comm.rank()) return;
      const RasterLayer& layer = layers[l];
      std::vector<gdal::PartFile> files;
      files.reserve(placed.size());
      for (const auto& [rank, window, overlaps] : placed)
        files.push_back({part_path(layer, rank, window), window, overlaps});
      if (single) {
        gdal::join_parts(layer, grid, files, folder / layer.file);
        fs::remove_all(folder / parts_folder(layer));
      } else {
        // GDAL knows a file by its content, so programs that open the usual name find the mosaic.
        const fs::path mosaic = fs::path(layer.file).replace_extension(".vrt");
        gdal::list_parts(layer, grid, files, folder / mosaic);
        if (mosaic != layer.file) fs::copy_file(folder / mosaic, folder / layer.file);
      }
    });
  });
}

}  // namespace potters
