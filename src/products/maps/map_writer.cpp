#include "products/maps/map_writer.hpp"

#include <fmt/format.h>

#include <cmath>
#include <mutex>
#include <numeric>
#include <optional>

#include "base/core/bytes.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "geo/gdal/ground.hpp"
#include "geo/output/array_writer.hpp"
#include "geo/output/raster_writer.hpp"
#include "method/kernel/probabilities.hpp"
#include "products/maps/pictures.hpp"
#include "products/maps/previews.hpp"
#include "products/maps/thumbnail.hpp"

namespace potters {
namespace {

/// In the order of RankBand, then the optional ones.
std::vector<RasterLayer> map_layers(const MapSource& source) {
  std::vector<RasterLayer> layers{
      RasterLayer::of_classes("classes.tif", "class", source.legend),
      RasterLayer::of_classes("second.tif", "second class", source.legend),
      RasterLayer::of_fractions("confidence.tif", {"confidence"}),
      RasterLayer::of_fractions("entropy.tif", {"entropy (nats)"}, std::log(std::max(2, count(source.legend))))};
  if (source.writes_probabilities)
    layers.push_back(RasterLayer::of_fractions("probabilities.tif", class_labels(source.legend)));
  layers.insert(layers.end(), source.further_layers.begin(), source.further_layers.end());
  return layers;
}

/// Marks those that --write leaves out. What other commands rely on to be honest is always written.
std::vector<RasterLayer> with_unwanted_marked(std::vector<RasterLayer> layers,
                                              const std::vector<std::string>& wanted) {
  for (RasterLayer& layer : layers) {
    const bool needed =
        layer.file == "classes.tif" || layer.file == "labelled.tif" || layer.file == kPriorClassesFile;
    layer.is_written = wanted.empty() || needed || layer.file == "probabilities.tif" ||
                       std::ranges::count(wanted, fs::path(layer.file).stem().string()) > 0;
  }
  return layers;
}

/// What a finished tile adds to the map's sums and previews.
struct TileDigest {
  std::vector<PartialSum> sums;
  Previews::Picked picked;

  template <typename Visit>
  void members(Visit& visit) {
    visit(sums, picked);
  }
};

/// Each class's pixels, each one's area, and the confidence in thousandths.
std::vector<PartialSum> tally_of(const Patch& ranks, int classes, const Ground& ground) {
  constexpr int kTurns = 4;  // A run of one class would otherwise wait for each addition.
  const std::vector<double> areas = ground.areas(ranks.window);
  const std::span<const float> best = ranks.band(kBestClass);
  std::vector<std::array<double, 2>> parts(std::size_t{kTurns} * classes);
  for (int p = 0; p < ranks.pixels(); ++p) {
    if (ranks.valid[p] == 0) continue;
    std::array<double, 2>& part = parts[static_cast<int>(best[p]) * kTurns + p % kTurns];
    part = {part[0] + 1, part[1] + areas[p]};
  }
  std::vector<PartialSum> sums;
  for (int i = 0; i < count(parts); ++i) {
    if (parts[i][0] == 0) continue;
    sums.push_back({i / kTurns, std::llround(parts[i][0])});
    sums.push_back({classes + i / kTurns, square_centimetres(parts[i][1])});
  }
  int confidence = 0;
  const std::span<const float> top = ranks.band(kBestProbability);
  for (std::size_t p = 0; p < top.size(); ++p)
    confidence += ranks.valid[p] * ((static_cast<int>(top[p] * 2000) + 1) / 2);
  sums.push_back({std::int64_t{2} * classes, confidence});
  return sums;
}

/// Turns places in the legend into codes, and rounds the entropy.
void finish_ranks(Patch& ranks, const MapSource& source) {
  std::vector<float> codes;
  for (const LandClass& entry : source.legend) codes.push_back(static_cast<float>(entry.code));
  for (const RankBand band : {kBestClass, kSecondClass}) {
    for (float& value : ranks.band(band)) value = std::isnan(value) ? value : codes[static_cast<int>(value)];
  }
  if (const float step = source.entropy_step; step > 0) {
    const auto most = static_cast<int>(std::log(count(codes)) / step);
    for (float& nats : ranks.band(kEntropy))
      nats = step * static_cast<float>(std::min((static_cast<int>(nats * (2 / step)) + 1) / 2, most));
  }
}

/// Every rank's files, on all of them.
std::map<std::string, std::string> on_all_ranks(const Communicator& comm,
                                                const std::map<std::string, std::string>& files) {
  ByteWriter writer;
  for (const auto& [name, bytes] : files) writer(name, bytes);
  const Buffer<std::byte> mine = writer.take();
  const std::vector<std::byte> all = comm.gather_all(std::vector(mine.begin(), mine.end()));
  ByteReader reader(all);
  std::map<std::string, std::string> shared;
  std::string name;
  for (std::int64_t left = comm.total(count(files)); left > 0; --left) {
    reader(name);
    reader(shared[name]);
  }
  return shared;
}

}  // namespace

MapTally write_maps(Context& context, const MapSource& source, const fs::path& folder, MapArrays* arrays) {
  const Communicator& comm = context.comm;
  const std::vector<RasterLayer> files = with_unwanted_marked(map_layers(source), source.wanted);
  std::optional<ArrayWriter> in_memory;
  if (arrays != nullptr) comm.agree([&] { in_memory.emplace(source.grid, files); });
  const int classes = count(source.legend);
  const int first_further = 2 * classes + 1;
  const Ground ground(source.grid);
  Previews previews(source);
  const std::vector<TileId>& tiles = source.partition.tiles_of(comm.rank());

  std::vector<std::shared_ptr<const TileDigest>> digests(tiles.size());
  const auto produce = [&](int tile) {
    TileMaps maps = source.of_tile(tile);
    if (maps.ranks.bands == 0) maps.ranks = rank_classes(maps.probabilities, classes);
    if (classes == 1) std::ranges::fill(maps.ranks.band(kSecondClass), NAN);
    const auto digest =
        std::make_shared<TileDigest>(TileDigest{tally_of(maps.ranks, classes, ground), previews.pick(maps)});
    for (const auto& [index, amount] : maps.sums) digest->sums.push_back({first_further + index, amount});
    digests[tile] = digest;
    if (source.digests != nullptr) source.digests->keep(tiles[tile], [digest] { return packed_record(*digest); });

    finish_ranks(maps.ranks, source);
    std::vector<Patch> layers;
    layers.push_back(std::move(maps.ranks));
    if (source.writes_probabilities) layers.push_back(std::move(maps.probabilities));
    layers.push_back(std::move(maps.further));
    if (in_memory) in_memory->paint(layers);
    return layers;
  };
  if (!folder.empty())
    write_rasters(comm, source.grid, source.partition, files, context.execution.layout, folder, produce,
                  source.journal);

  std::vector<std::int64_t> sums(first_further + source.further_sums);
  comm.agree([&] {
    // What is left was written by an earlier job, or is for no file.
    parallel_for(count(tiles), [&](int t) {
      const auto record =
          digests[t] || in_memory || source.digests == nullptr ? std::nullopt : source.digests->find(tiles[t]);
      if (record) digests[t] = std::make_shared<TileDigest>(unpacked_record<TileDigest>(*record));
      if (!digests[t]) produce(t);
      previews.add(source.partition.grid().window(tiles[t]), digests[t]->picked);
    });
    for (const auto& digest : std::exchange(digests, {})) {
      for (const auto& [index, amount] : digest->sums) sums.at(index) += amount;
    }
    if (!folder.empty() && comm.is_root()) make_folder(folder / kPreviewFolder);
  });
  const std::map<std::string, std::string> pictures = previews.draw(comm);
  comm.agree([&] {
    for (const auto& [name, bytes] : pictures) {
      if (!folder.empty()) write_file(folder / kPreviewFolder / name, bytes);
    }
  });
  if (in_memory) *arrays = {.rasters = in_memory->finish(comm), .previews = on_all_ranks(comm, pictures)};
  comm.sum(sums);
  const auto part = [&](int first, int size) {
    return std::vector(sums.begin() + first, sums.begin() + first + size);
  };
  const std::vector<std::int64_t> pixels = part(0, classes);
  return {pixels, ratio(sums[first_further - 1], 1000 * std::reduce(pixels.begin(), pixels.end())),
          part(first_further, source.further_sums), part(classes, classes)};
}

Patch preview_colours(const Patch& bands, const Window& tile, const Window& extent, const std::array<int, 3>& shown,
                      const Vector& usual) {
  std::vector<int> places = Thumbnail(extent, kMapPixels).places(tile);
  for (int& p : places) p = static_cast<int>(bands.window.index(tile.x + p % tile.width, tile.y + p / tile.width));
  Patch colours({0, 0, count(places), 1}, 3);
  std::ranges::transform(places, colours.valid.begin(), [&](int p) { return bands.valid[p]; });
  for (int i = 0; i < 3; ++i) {
    std::ranges::transform(places, colours.band(i).begin(), [&](int p) {
      const float value = bands.band(shown[i])[p];
      return bands.valid[p] == 0 || std::isnan(value) ? static_cast<float>(usual[shown[i]]) : value;
    });
  }
  return colours;
}

std::vector<std::string> note_file_names() {
  std::vector<std::string> names;
  for (const char* raster :
       {"zones.tif", "observed.tif", "novelty.tif", "labelled.tif", "change.tif", kPriorClassesFile})
    std::ranges::copy(RasterLayer::file_names(raster), std::back_inserter(names));
  return names;
}

std::vector<std::string> map_file_names() {
  std::vector<std::string> names = note_file_names();
  for (const char* raster : {"classes.tif", "second.tif", "confidence.tif", "entropy.tif", "probabilities.tif",
                             "sets.tif", "set_size.tif"})
    std::ranges::copy(RasterLayer::file_names(raster), std::back_inserter(names));
  return names;
}

}  // namespace potters
