#include "products/maps/map_writer.hpp"

#include <fmt/format.h>

#include <cmath>
#include <mutex>
#include <numeric>
#include <optional>

#include "base/core/bytes.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "geo/output/array_writer.hpp"
#include "geo/output/raster_writer.hpp"
#include "method/kernel/probabilities.hpp"
#include "products/maps/pictures.hpp"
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

/// What a finished tile adds to the map's sums and previews.
struct TileDigest {
  std::vector<PartialSum> sums;
  Patch colours;
  Patch ranks;
  Patch further;
  Patch probabilities;

  template <typename Visit>
  void members(Visit& visit) {
    visit(sums, colours, ranks, further, probabilities);
  }
};

/// The small images of a map.
struct Previews {
  Previews(const Window& extent, int classes)
      : colours(extent, kMapPixels),
        ranks(extent, kMapPixels),
        further(extent, kPreviewPixels),
        probabilities(extent, std::min(70'000, 2'000'000 / classes)) {}

  void pick(const MapSource& source, const TileMaps& maps, TileDigest& digest) const {
    digest.colours = maps.colours;
    digest.ranks = ranks.pick(maps.ranks, kEntropy);
    if (!source.is_ranked) digest.probabilities = probabilities.pick(maps.probabilities, count(source.legend));
    if (!source.further_pictures.empty()) digest.further = further.pick(maps.further, maps.further.bands);
  }

  void add(const Window& window, const TileDigest& digest) {
    for (const auto& [thumbnail, row] : {std::pair(&colours, &digest.colours),
                                         {&ranks, &digest.ranks},
                                         {&further, &digest.further},
                                         {&probabilities, &digest.probabilities}}) {
      if (row->pixels() > 0) thumbnail->add(window, *row);
    }
  }

  void write(const Communicator& comm, const MapSource& source, const fs::path& folder) const {
    const Patch image = colours.gather(comm, 3);
    const Patch ranked = ranks.gather(comm, kEntropy);
    const Patch by_class = probabilities.gather(comm, count(source.legend));
    const Patch others = further.gather(comm, count(source.further_layers));
    comm.on_root([&] {
      std::vector<std::pair<std::string, std::function<Picture()>>> pictures{
          {"classes", [&] { return class_picture(ranked, kBestClass, source.legend); }},
          {"second", [&] { return class_picture(ranked, kSecondClass, source.legend); }},
          {"confidence", [&] { return fraction_picture(ranked, kBestProbability); }}};
      if (source.has_colours) pictures.emplace(pictures.begin(), "image", [&] { return colour_picture(image); });
      for (int k = 0; k < (source.is_ranked ? 0 : count(source.legend)); ++k) {
        pictures.emplace_back(fmt::format("class_{}", source.legend[k].code),
                              [&, k] { return fraction_picture(by_class, k); });
      }
      for (const auto& entry : source.further_pictures)
        pictures.emplace_back(entry.first, [&] { return entry.second(others); });
      make_folder(folder);
      parallel_for(count(pictures),
                   [&](int i) { write_png(pictures[i].second(), folder / (pictures[i].first + ".png")); });
    });
  }

  Thumbnail colours;
  Thumbnail ranks;
  Thumbnail further;
  Thumbnail probabilities;
};

}  // namespace

MapTally write_maps(Context& context, const MapSource& source, const fs::path& folder, MapArrays* arrays) {
  const std::vector<RasterLayer> files = map_layers(source);
  std::optional<ArrayWriter> in_memory;
  if (arrays != nullptr) context.comm.agree([&] { in_memory.emplace(source.grid, files); });
  const int classes = count(source.legend);
  Previews previews(source.grid.extent(), classes);
  std::vector<float> codes;
  for (const LandClass& entry : source.legend) codes.push_back(static_cast<float>(entry.code));
  const std::vector<TileId>& tiles = source.partition.tiles_of(context.comm.rank());
  // The sums are each class's pixels, the confidence in thousandths, and the further ones.
  std::vector<std::shared_ptr<const TileDigest>> digests(tiles.size());

  const auto produce = [&](int tile) {
    TileMaps maps = source.of_tile(tile);
    Patch& probabilities = maps.probabilities;
    Patch& ranks = maps.ranks;
    const auto digest = std::make_shared<TileDigest>();
    if (!source.is_ranked) ranks = rank_classes(probabilities, classes);
    if (classes == 1) std::ranges::fill(ranks.band(kSecondClass), NAN);
    if (!folder.empty()) previews.pick(source, maps, *digest);

    std::vector<std::int64_t> tally(classes + 1);
    const std::span<float> best = ranks.band(kBestClass);
    const std::span<float> second = ranks.band(kSecondClass);
    for (int p = 0; p < ranks.pixels(); ++p) {
      tally[static_cast<int>(best[p])] += ranks.valid[p];
      best[p] = codes[static_cast<int>(best[p])];
      if (classes > 1) second[p] = codes[static_cast<int>(second[p])];
    }
    int confidence = 0;
    const std::span<const float> top = ranks.band(kBestProbability);
    for (std::size_t p = 0; p < top.size(); ++p)
      confidence += ranks.valid[p] * ((static_cast<int>(top[p] * 2000) + 1) / 2);
    tally[classes] = confidence;
    std::vector<Patch> layers;
    layers.push_back(std::move(ranks));
    if (source.writes_probabilities) layers.push_back(std::move(probabilities));
    layers.push_back(std::move(maps.further));
    if (in_memory) in_memory->paint(layers);
    for (int i = 0; i < count(tally); ++i) digest->sums.push_back({i, tally[i]});
    for (const auto& [index, amount] : maps.sums) digest->sums.push_back({count(tally) + index, amount});
    digests[tile] = digest;
    if (source.digests != nullptr) source.digests->keep(tiles[tile], [digest] { return packed_record(*digest); });
    return layers;
  };
  if (!folder.empty())
    write_rasters(context.comm, source.grid, source.partition, files, context.execution.layout, folder, produce,
                  source.journal);

  std::vector<std::int64_t> sums(classes + 1 + source.further_sums);
  context.comm.agree([&] {
    // What is left was written by an earlier job, or is for no file.
    parallel_for(count(tiles), [&](int t) {
      const auto record =
          digests[t] || in_memory || source.digests == nullptr ? std::nullopt : source.digests->find(tiles[t]);
      if (record) digests[t] = std::make_shared<TileDigest>(unpacked_record<TileDigest>(*record));
      if (!digests[t]) produce(t);
      previews.add(source.partition.grid().window(tiles[t]), *digests[t]);
    });
    for (const auto& digest : std::exchange(digests, {})) {
      for (const auto& [index, amount] : digest->sums) sums.at(index) += amount;
    }
  });
  if (!folder.empty()) previews.write(context.comm, source, folder / kPreviewFolder);
  if (in_memory) arrays->rasters = in_memory->finish(context.comm);
  context.comm.sum(sums);
  const std::vector<std::int64_t> pixels(sums.begin(), sums.begin() + classes);
  return {pixels,
          ratio(sums[classes], 1000 * std::reduce(pixels.begin(), pixels.end())),
          {sums.begin() + classes + 1, sums.end()}};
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
