#include "method/training/lessons.hpp"

#include <algorithm>
#include <map>
#include <mutex>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/features/descriptions.hpp"
#include "method/features/features.hpp"
#include "method/records/tuning.hpp"
#include "method/zones/aligner.hpp"

namespace potters {
namespace {

/// All but its centres and scales.
Descriptor plan_descriptor(const Projection& projection) {
  std::vector<int> used;
  for (int b = 0; b < projection.bands(); ++b) {
    if (!projection.weights.col(b).isZero(0)) used.push_back(b);
  }
  return {projection.loadings(spread_out(used, tuning::kMostPlainBands), Eigen::indexing::all),
          std::min(projection.dimensions(), tuning::kTextured)};
}

/// For each of this rank's places in one scene: its number, its information and its raw inputs.
std::vector<float> read_places(Context& context, const Image& image, const Alignment& line,
                               const std::map<int, Window>& places, const TrainedModel& model) {
  constexpr int kFew = 100;  // Below this, a tile's places are quicker one by one.
  const TileGrid grid(image.extent().width, image.extent().height, 256);
  std::map<TileId, std::vector<int>> by_tile;
  for (const auto& [number, pixel] : places) by_tile[grid.tile_at(pixel.x, pixel.y)].push_back(number);
  std::vector<WeightedTile> tiles;
  for (const auto& [tile, numbers] : by_tile) tiles.push_back({tile, 1});
  const std::vector<TileId> mine = Partition(grid, tiles, context.comm.size()).tiles_of(context.comm.rank());

  const Zoning zoning{{line}};
  const Aligner aligner(zoning, model.robust->radiometry, image.extent());
  const GapModel gaps(model.projection, model.robust->band_covariance);
  std::vector<float> records;
  std::mutex mutex;
  const auto describe_places = [&](const Patch& bands, std::span<const int> numbers) {
    const Features features(bands, gaps);
    const std::vector<float> information = features.information();
    const Patch inputs = raw_inputs(features.values, model.robust->descriptor);
    const std::lock_guard lock(mutex);
    for (const int number : numbers) {
      const Window& pixel = places.at(number);
      records.insert(records.end(),
                     {static_cast<float>(number), information[bands.window.index(pixel.x, pixel.y)]});
      for (int b = 0; b < inputs.bands; ++b)
        records.push_back(inputs.band(b)[inputs.window.index(pixel.x, pixel.y)]);
    }
  };
  context.comm.agree([&] {
    read_tiles(image, grid, mine, kTextureMargin, [&](int t, Patch bands) {
      aligner.apply(bands);
      const std::vector<int>& numbers = by_tile.at(mine[t]);
      if (count(numbers) >= kFew) return describe_places(bands, numbers);
      for (const int& number : numbers)
        describe_places(bands.cropped(places.at(number).grown(kTextureMargin)), {&number, 1});
    });
  });
  image.close();
  return records;
}

/// Spreads the middle 99% of each input's values over most of a byte.
void scale_inputs(const Patch& inputs, Descriptor& descriptor) {
  descriptor.centre = descriptor.scale = Vector(inputs.bands);
  for (int i = 0; i < inputs.bands; ++i) {
    std::vector<double> values;
    for (int p = 0; p < inputs.pixels(); p += 1 + inputs.pixels() / 8000) {
      if (inputs.valid[p] != 0) values.push_back(inputs.band(i)[p]);
    }
    const double low = quantile(values, 0.005);
    const double high = quantile(values, 0.995);
    descriptor.centre[i] = (low + high) / 2;
    descriptor.scale[i] = high > low ? 230 / (high - low) : 1;
  }
}

}  // namespace

std::vector<int> Lessons::of_class(int k, int left_out) const {
  std::vector<int> pixels;
  for (int i = 0; i < count(classes); ++i) {
    if (classes[i] == k && folds[i] != left_out) pixels.push_back(i);
  }
  return pixels;
}

Matrix Lessons::points(std::vector<int> pixels) const {
  const auto gappy = [&](int i) { return information[i] < 1; };
  if (2 * std::ranges::count_if(pixels, gappy) <= count(pixels)) std::erase_if(pixels, gappy);
  Matrix columns(features.bands, pixels.size());
  for (int b = 0; b < features.bands; ++b)
    std::ranges::transform(pixels, columns.row(b).begin(), [&](int i) { return features.band(b)[i]; });
  return columns;
}

Lessons read_lessons(Context& context, const std::vector<OpenScene>& scenes, const ScenePool& pool,
                     TrainedModel& model) {
  constexpr int kRegionsAcross = 6;
  Lessons lessons;
  std::vector<std::map<int, Window>> places(scenes.size());
  const auto add = [&](int scene, const Window& pixel, int k) {
    const Window extent = scenes[scene].image.extent();
    const int edge =
        Squares::kEdge * divide_up(static_cast<int>(std::sqrt(extent.area())), kRegionsAcross * Squares::kEdge);
    if (k != Lessons::kAbsent) places[scene][count(lessons.classes)] = pixel;
    lessons.classes.push_back(k);
    lessons.folds.push_back((pixel.x / edge + pixel.y / edge) % 2);
    lessons.regions.push_back((scene * 1000 + pixel.y / edge) * 1000 + pixel.x / edge);
  };
  for (int k = 0; k < count(pool.class_places); ++k) {
    for (const Place& place : pool.class_places[k]) add(place.scene, {place.x, place.y, 1, 1}, k);
  }
  double labelled = 0;
  double unlabelled = 0;
  for (int s = 0; s < count(scenes); ++s) {
    for (const Window& pixel : pool.surroundings[s].unlabelled) add(s, pixel, Lessons::kUnlabelled);
    labelled += pool.surroundings[s].labelled_pixels;
    unlabelled += pool.surroundings[s].unlabelled_pixels;
  }
  lessons.coverage = labelled / (labelled + unlabelled);
  lessons.first_of_squares = count(lessons.classes);
  for (int s = 0; s < count(scenes); ++s) {
    for (const Window& pixel : pool.surroundings[s].squares)
      add(s, pixel, pixel.empty() ? Lessons::kAbsent : Lessons::kOfSquare);
  }

  Descriptor& descriptor = model.robust->descriptor = plan_descriptor(model.projection);
  const int dimensions = model.projection.dimensions();
  Patch inputs({0, 0, count(lessons.classes), 1}, dimensions + static_cast<int>(descriptor.band_loadings.rows()) +
                                                      kTextureBands * descriptor.textured);
  lessons.information.resize(inputs.pixels());
  for (int s = 0; s < count(scenes); ++s) {
    const std::vector<float> records =
        context.comm.gather_all(read_places(context, scenes[s].image, pool.lines[s], places[s], model));
    for (std::size_t first = 0; first < records.size(); first += 2 + inputs.bands) {
      const auto i = static_cast<int>(records[first]);
      inputs.valid[i] = 1;
      lessons.information[i] = records[first + 1];
      for (int b = 0; b < inputs.bands; ++b) inputs.band(b)[i] = records[first + 2 + b];
    }
  }
  scale_inputs(inputs, descriptor);
  lessons.descriptions = to_bytes(inputs, descriptor);
  inputs.values.resize(inputs.valid.size() * (inputs.bands = dimensions));
  lessons.features = std::move(inputs);
  return lessons;
}

}  // namespace potters
