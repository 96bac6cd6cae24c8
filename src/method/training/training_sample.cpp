#include "method/training/training_sample.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/core/numbers.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/evidence/feature_map.hpp"
#include "method/features/forest_inputs.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// All but its centres and scales.
Descriptor plan_descriptor(const Projection& projection) {
  return {projection.loadings(spread_out(projection.used_bands(), tuning::kMostPlainBands), Eigen::indexing::all),
          std::min(projection.dimensions(), tuning::kTextured)};
}

/// Takes pieces of a scene through the steps that its map would, and records some places. For one thread.
class PlaceReader {
 public:
  PlaceReader(const FeatureMap& feature_map, const Descriptor& descriptor, const std::map<int, Window>& places)
      : gaps_(feature_map.gaps()), places_(places) {
    const ImagePlanes image =
        add_patch_source(pipeline_, gaps_.projection().bands(),
                         [this](const Window& region, int /*key*/) { return bands_->cropped(region); });
    const FeaturePlanes features = feature_map.add_to(pipeline_, image).first;
    const Plane<float> inputs = add_unscaled_inputs(pipeline_, features.values, image.valid, descriptor);
    Step& sink = pipeline_.add("places");
    sink.on_strip = [this, values = sink.reads(inputs)](const Window& strip) {
      for (const auto& [number, pixel] : wanted_) {
        if (strip.contains(pixel.x, pixel.y))
          record(number, pixel, values(strip).part(strip.index(pixel.x, pixel.y), 1));
      }
    };
  }

  PlaceReader(const PlaceReader&) = delete;
  PlaceReader& operator=(const PlaceReader&) = delete;

  /// `bands` reach kTextureMargin past the window.
  void read(const Patch& bands, const Window& window, std::span<const int> numbers) {
    bands_ = &bands;
    wanted_.clear();
    for (const int number : numbers) wanted_.emplace_back(number, places_.at(number));
    pipeline_.run(window);
  }

  std::vector<float> records;  ///< For each place: its number, its information and its unscaled inputs.

 private:
  void record(int number, const Window& pixel, ConstFloatRun inputs) {
    MissingBands missing;
    for (const int b : gaps_.used_bands()) {
      if (std::isnan(bands_->band(b)[bands_->window.index(pixel.x, pixel.y)])) missing.push_back(b);
    }
    const auto [known, is_new] = information_.try_emplace(missing);
    if (is_new) known->second = static_cast<float>(gaps_.pattern(missing).information());
    records.insert(records.end(), {static_cast<float>(number), known->second});
    for (int b = 0; b < inputs.bands; ++b) records.push_back(*inputs.band(b));
  }

  const GapModel& gaps_;
  const std::map<int, Window>& places_;
  Pipeline pipeline_;
  const Patch* bands_ = nullptr;
  std::vector<std::pair<int, Window>> wanted_;
  std::map<MissingBands, float> information_;
};

/// For each of this rank's places in one scene, what PlaceReader records.
std::vector<float> read_places(Context& context, const Image& image, const Alignment& alignment,
                               const std::map<int, Window>& places, const TrainedModel& model) {
  constexpr int kFew = 100;  // Below this, a tile's places are quicker one by one.
  const TileGrid grid(image.extent().width, image.extent().height, 256);
  std::map<TileId, std::vector<int>> by_tile;
  for (const auto& [number, pixel] : places) by_tile[grid.tile_at(pixel.x, pixel.y)].push_back(number);
  std::vector<TileId> tiles;
  for (const auto& [tile, numbers] : by_tile) tiles.push_back(tile);
  std::ranges::sort(tiles, {}, [&](TileId tile) { return grid.curve_position(tile); });
  const auto first_of = [&](int rank) { return tiles.begin() + std::ssize(tiles) * rank / context.comm.size(); };
  const std::vector mine(first_of(context.comm.rank()), first_of(context.comm.rank() + 1));

  const Zoning zoning{{alignment}};
  const GapModel gaps(model.projection, model.robust->band_covariance);
  const FeatureMap feature_map(gaps, model.robust->radiometry, zoning, image.extent());
  Pool<PlaceReader> readers([&] { return PlaceReader(feature_map, model.robust->descriptor, places); });
  context.comm.agree([&] {
    read_tiles(image, grid, mine, kTextureMargin, [&](int t, const Patch& bands) {
      const auto reader = readers.borrow();
      const std::vector<int>& numbers = by_tile.at(mine[t]);
      if (count(numbers) >= kFew) return reader->read(bands, grid.window(mine[t]), numbers);
      for (const int& number : numbers) reader->read(bands, places.at(number), {&number, 1});
    });
  });
  std::vector<float> records;
  for (const auto& reader : readers.items())
    records.insert(records.end(), reader->records.begin(), reader->records.end());
  image.close();
  return records;
}

}  // namespace

std::vector<int> TrainingSample::of_class(int k, int left_out) const {
  std::vector<int> pixels;
  for (int i = 0; i < count(classes); ++i) {
    if (classes[i] == k && folds[i] != left_out) pixels.push_back(i);
  }
  return pixels;
}

Matrix TrainingSample::points(std::vector<int> pixels) const {
  const auto gappy = [&](int i) { return information[i] < 1; };
  if (2 * std::ranges::count_if(pixels, gappy) <= count(pixels)) std::erase_if(pixels, gappy);
  Matrix columns(features.bands, pixels.size());
  for (int b = 0; b < features.bands; ++b)
    std::ranges::transform(pixels, columns.row(b).begin(), [&](int i) { return features.band(b)[i]; });
  return columns;
}

TrainingSample read_training_sample(Context& context, const std::vector<OpenScene>& scenes, const ScenePool& pool,
                                    TrainedModel& model) {
  constexpr int kRegionsAcross = 6;
  TrainingSample sample;
  std::vector<std::map<int, Window>> places(scenes.size());
  const auto add = [&](int scene, const Window& pixel, int k) {
    const Window extent = scenes[scene].image.extent();
    const int edge =
        Squares::kEdge * divide_up(static_cast<int>(std::sqrt(extent.area())), kRegionsAcross * Squares::kEdge);
    if (k != TrainingSample::kAbsent) places[scene][count(sample.classes)] = pixel;
    sample.classes.push_back(k);
    sample.folds.push_back((pixel.x / edge + pixel.y / edge) % 2);
    sample.regions.push_back((scene * 1000 + pixel.y / edge) * 1000 + pixel.x / edge);
  };
  for (int k = 0; k < count(pool.class_places); ++k) {
    for (const Place& place : pool.class_places[k]) add(place.scene, {place.x, place.y, 1, 1}, k);
  }
  double labelled = 0;
  double unlabelled = 0;
  for (int s = 0; s < count(scenes); ++s) {
    for (const Window& pixel : pool.surroundings[s].unlabelled) add(s, pixel, TrainingSample::kUnlabelled);
    labelled += pool.surroundings[s].labelled_pixels;
    unlabelled += pool.surroundings[s].unlabelled_pixels;
  }
  sample.coverage = labelled / (labelled + unlabelled);
  sample.first_of_squares = count(sample.classes);
  for (int s = 0; s < count(scenes); ++s) {
    for (const Window& pixel : pool.surroundings[s].squares)
      add(s, pixel, pixel.empty() ? TrainingSample::kAbsent : TrainingSample::kOfSquare);
  }

  Descriptor& descriptor = model.robust->descriptor = plan_descriptor(model.projection);
  const int dimensions = model.projection.dimensions();
  Patch inputs({0, 0, count(sample.classes), 1}, dimensions + static_cast<int>(descriptor.band_loadings.rows()) +
                                                     kTextureBands * descriptor.textured);
  sample.information.resize(inputs.pixels());
  for (int s = 0; s < count(scenes); ++s) {
    const std::vector<float> records =
        context.comm.gather_all(read_places(context, scenes[s].image, pool.alignments[s], places[s], model));
    for (std::size_t first = 0; first < records.size(); first += 2 + inputs.bands) {
      const auto i = static_cast<int>(records[first]);
      inputs.valid[i] = 1;
      sample.information[i] = records[first + 1];
      for (int b = 0; b < inputs.bands; ++b) inputs.band(b)[i] = records[first + 2 + b];
    }
  }
  scale_inputs(inputs, descriptor);
  sample.forest_inputs = to_bytes(inputs, descriptor);
  inputs.values.resize(inputs.valid.size() * (inputs.bands = dimensions));
  sample.features = std::move(inputs);
  return sample;
}

}  // namespace potters
