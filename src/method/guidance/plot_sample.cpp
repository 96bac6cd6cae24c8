#include "method/guidance/plot_sample.hpp"

#include <algorithm>
#include <mutex>

#include "base/core/numbers.hpp"
#include "base/parallel/reservoir.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "geo/vectors/feature_cover.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/features/forest_inputs.hpp"
#include "method/records/tuning.hpp"

namespace potters {

namespace {

struct PlotPixel {
  Mark mark;
  int stands_in = 0;
  float priority = 0;
  int x = 0;
  int y = 0;
};

/// In the order of the features, and at `most` so many of each: at random, and stand-ins only where it has no
/// other.
std::vector<PlotPixel> keep_first(std::vector<PlotPixel> pixels, int most) {
  std::ranges::sort(pixels, {}, [](const PlotPixel& own) {
    return std::tuple(own.mark.serial, own.stands_in, own.priority, own.y, own.x);
  });
  std::vector<PlotPixel> kept;
  for (int i = 0, first = 0; i < count(pixels); ++i) {
    if (pixels[i].mark != pixels[first].mark) first = i;
    if (i - first < most && pixels[i].stands_in == pixels[first].stands_in) kept.push_back(pixels[i]);
  }
  return kept;
}

std::vector<PlotPixel> draw_pixels(Context& context, const Image& image, const Labels& labels,
                                   const Legend& legend) {
  const Communicator& comm = context.comm;
  const BurntLabels& features = labels.features();
  const Partition tiles =
      tiles_to_read(comm, TileGrid(image.extent().width, image.extent().height, Execution().tile_size), image);
  const auto class_of = [&](const Feature& feature) {
    const int k = index_of_code(legend, labels.code_of(feature));
    return k < 0 ? std::nullopt : std::optional(k);
  };
  const Rasteriser shapes(features.layer(), {{features.field()}, class_of, true}, image.grid(), {comm, &tiles},
                          context.scratch.folder);
  const auto most = static_cast<int>(
      std::clamp<std::int64_t>(tuning::kMostPoints / features.layer().size, 1, tuning::kPlotPixels));
  std::vector<PlotPixel> mine;
  std::mutex mutex;
  comm.agree([&] {
    std::vector<TileId> labelled = tiles.own();
    std::erase_if(labelled, [&](TileId tile) { return !shapes.pieces().has_any_in(tiles.grid().window(tile)); });
    read_tiles(image, tiles.grid(), labelled, 0, [&](int /*index*/, const Patch& patch) {
      const Window& window = patch.window;
      for_each_cover(shapes.pieces(), window, [&](const FeatureCover& cover) {
        std::vector<PlotPixel> own;
        for (const int p : cover.places) {
          const int x = window.x + p % window.width;
          const int y = window.y + p / window.width;
          if (patch.valid[p] != 0)
            own.push_back({cover.mark, cover.stands_in ? 1 : 0, Reservoir::priority(0, x, y), x, y});
        }
        own = keep_first(std::move(own), most);
        const std::lock_guard lock(mutex);
        mine.insert(mine.end(), own.begin(), own.end());
      });
    });
  });
  return comm.merge_all(std::move(mine),
                        [&](std::vector<PlotPixel> all) { return keep_first(std::move(all), most); });
}

void put_central_first(std::span<PlotPixel> pixels) {
  const auto distances = [&](const PlotPixel& own) {
    double sum = 0;
    for (const PlotPixel& other : pixels) sum += std::hypot(other.x - own.x, other.y - own.y);
    return sum;
  };
  std::iter_swap(pixels.begin(), std::ranges::min_element(pixels, {}, distances));
}

}  // namespace

PlotSample::PlotSample(Context& context, const Image& image, const Labels& labels, const TrainedModel& model) {
  std::vector<PlotPixel> drawn = draw_pixels(context, image, labels, model.legend);
  for (int i = 0; i < count(drawn); ++i) {
    if (plots.empty() || plots.back().mark != drawn[i].mark) plots.push_back({drawn[i].mark, i});
    ++plots.back().size;
  }
  for (const Plot& plot : plots) put_central_first(std::span(drawn).subspan(plot.first, plot.size));

  const RobustModel& robust = *model.robust;
  const std::vector<PointPicker::Pixel> pixels = PointPicker::pixels_of(drawn);
  const PointPicker picker(pixels, PointPicker::tiles_of(context.comm, image.extent(), pixels));
  const Zoning zoning{{Alignment::identity(image.bands())}};
  const GapModel gaps(model.projection, robust.band_covariance);
  const FeatureMap feature_map(gaps, robust.radiometry, zoning, image.extent());
  Eigen::Matrix<std::int8_t, Eigen::Dynamic, Eigen::Dynamic> inputs(robust.descriptor.inputs(), count(pixels));
  run_pipelines(context.comm, image, picker.windows(), [&](Pipeline& pipeline, const ImagePlanes& planes) {
    const FeaturePlanes features = feature_map.add_to(pipeline, planes).first;
    picker.add_sink(pipeline, add_forest_inputs(pipeline, features.values, planes.valid, robust.descriptor),
                    inputs);
  });
  picker.share(context.comm, inputs);

  points = PointSet::of_inputs(robust.descriptor.inputs());
  points.log_probabilities = Eigen::MatrixXf::Zero(model.classes(), count(pixels));
  points.fold_count = tuning::kAuditFolds;
  std::vector<int> turns = first_classes(model.classes());
  for (const Plot& plot : plots) {
    for (int i = plot.first; i < plot.first + plot.size; ++i)
      points.add(std::span(inputs.col(i).data(), inputs.rows()), pixels[i], image.extent(), plot.mark.value,
                 1 / std::sqrt(plot.size));
    points.folds.resize(points.size(), turns[plot.mark.value]++ % points.fold_count);
  }
}

}  // namespace potters
