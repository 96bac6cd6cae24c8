#include "products/maps/map_writer.hpp"

#include <fmt/format.h>

#include <cmath>
#include <mutex>
#include <numeric>
#include <optional>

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

/// The small images of a map.
struct Previews {
  Previews(const Window& extent, int classes)
      : colours(extent, kMapPixels),
        ranks(extent, kMapPixels),
        further(extent, kPreviewPixels),
        probabilities(extent, std::min(70'000, 2'000'000 / classes)) {}

  void add(const MapSource& source, const TileMaps& maps) {
    ranks.add(maps.ranks, kEntropy);
    if (!source.is_ranked) probabilities.add(maps.probabilities, count(source.legend));
    if (!source.further_pictures.empty()) further.add(maps.further, maps.further.bands);
    const Window& window = maps.ranks.window;
    if (const std::vector<int> places = colours.places(window); source.colours && !places.empty())
      colours.add(window, source.colours(window, places));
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
      if (source.colours) pictures.emplace(pictures.begin(), "image", [&] { return colour_picture(image); });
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
  std::vector<std::int64_t> pixels(classes + 1);  // And last the sum of the confidence, in thousandths.
  std::mutex mutex;

  const auto produce = [&](int tile) {
    TileMaps maps = source.of_tile(tile);
    auto& [probabilities, further, ranks] = maps;
    if (!source.is_ranked) ranks = rank_classes(probabilities, classes);
    if (classes == 1) std::ranges::fill(ranks.band(kSecondClass), NAN);
    if (!folder.empty()) previews.add(source, maps);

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
    layers.push_back(std::move(further));
    if (in_memory) in_memory->paint(layers);
    const std::lock_guard lock(mutex);
    std::ranges::transform(pixels, tally, pixels.begin(), std::plus{});
    return layers;
  };
  if (folder.empty()) {
    context.comm.agree([&] { parallel_for(count(source.partition.tiles_of(context.comm.rank())), produce); });
  } else {
    write_rasters(context.comm, source.grid, source.partition, files, context.execution.layout, folder, produce);
    previews.write(context.comm, source, folder / kPreviewFolder);
  }
  if (in_memory) arrays->rasters = in_memory->finish(context.comm);
  context.comm.sum(pixels);
  const std::int64_t confidence = pixels.back();
  pixels.pop_back();
  return {pixels, ratio(confidence, 1000 * std::reduce(pixels.begin(), pixels.end()))};
}

std::vector<std::string> note_file_names() {
  std::vector<std::string> names;
  for (const char* raster : {"zones.tif", "observed.tif", "novelty.tif", "labelled.tif"})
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
