#include "method/guidance/point_evidence.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <string_view>
#include <unordered_set>

#include "base/core/numbers.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/features/class_steps.hpp"
#include "method/guidance/column_sharing.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// A window to observe, and the points in it.
struct PointBatch {
  Window window;
  std::vector<int> points;
};

/// This rank's points: a tile at a time where they are dense, and else one by one.
std::vector<PointBatch> batches_of(std::span<const TargetLabels::Point> points, const Partition& partition) {
  constexpr int kPixelsOfPoint = 1000;  // What a lone point costs.
  std::map<TileId, std::vector<int>> by_tile;
  for (int i = 0; i < count(points); ++i) {
    const TileId tile = partition.grid().tile_at(points[i].x, points[i].y);
    if (partition.owner(tile) == partition.rank()) by_tile[tile].push_back(i);
  }
  std::vector<PointBatch> batches;
  for (auto& [tile, own] : by_tile) {
    if (const Window window = partition.grid().window(tile); window.area() < kPixelsOfPoint * std::ssize(own)) {
      batches.push_back({window, std::move(own)});
      continue;
    }
    for (const int i : own) batches.push_back({{points[i].x, points[i].y, 1, 1}, {i}});
  }
  return batches;
}

}  // namespace

PointEvidence::PointEvidence(const Communicator& comm, const Survey& survey, const Evidence& evidence,
                             std::span<const TargetLabels::Point> points, const TrainedModel& model, int classes)
    : features(model.projection.dimensions(), points.size()),
      logits(classes, points.size()),
      support(classes, points.size()),
      inputs(model.robust->descriptor.inputs(), points.size()) {
  const std::vector<PointBatch> batches = batches_of(points, survey.partition());
  std::vector<Window> windows;
  for (const PointBatch& batch : batches) windows.push_back(batch.window);
  run_pipelines(comm, survey, windows, [&](Pipeline& pipeline, const ImagePlanes& image) {
    const EvidencePlanes planes = evidence.add_to(pipeline, image);
    const auto pick = [&]<typename Value>(Plane<Value> plane, auto& columns) {
      Step& sink = pipeline.add("points");
      sink.on_strip = [&, values = sink.reads(plane)](const Window& strip) {
        for (const int i : batches[sink.key()].points) {
          if (!strip.contains(points[i].x, points[i].y)) continue;
          const PixelRun<const Value> row = values.row(strip, points[i].y);
          for (int b = 0; b < row.bands; ++b) columns(b, i) = row.band(b)[points[i].x - strip.x];
        }
      };
    };
    pick(planes.features, features);
    pick(planes.forest_inputs, inputs);
    pick(planes.likelihoods, logits);
    pick(add_square_sums(pipeline, add_probabilities(pipeline, planes.likelihoods, image.valid),
                         tuning::kPoolRadius),
         support);
  });
  std::vector<int> mine;
  for (const PointBatch& batch : batches) mine.insert(mine.end(), batch.points.begin(), batch.points.end());
  for (const int i : mine) {
    for (float& value : logits.col(i)) value = std::log(value);
  }
  share_columns(comm, mine, features);
  share_columns(comm, mine, logits);
  share_columns(comm, mine, support);
  share_columns(comm, mine, inputs);
}

bool taught_the_model(const TargetLabels& labels, const PointEvidence& seen, const RobustModel& robust) {
  const Examples& examples = robust.examples;
  const auto text = [&](const std::int8_t* row) {
    return std::string_view(reinterpret_cast<const char*>(row), examples.inputs);
  };
  std::unordered_set<std::string_view> known;
  for (int i = 0; i < examples.size(); ++i) {
    if (examples.classes[i] < robust.forest.classes - robust.unlabelled_kinds())
      known.insert(text(examples.row(i)));
  }
  std::unordered_set<std::string_view> found;
  for (int i = 0; i < seen.size(); ++i) {
    if (const std::string_view row = text(seen.inputs.col(i).data()); known.contains(row)) found.insert(row);
  }
  // Then most of the model's examples are among the labels, of which `seen` is a sample.
  return ratio(found.size(), known.size()) > ratio(seen.size(), labels.pixels()) / 2;
}

}  // namespace potters
