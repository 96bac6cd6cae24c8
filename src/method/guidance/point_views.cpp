#include "method/guidance/point_views.hpp"

#include <algorithm>
#include <map>
#include <string_view>
#include <unordered_set>

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "method/guidance/column_sharing.hpp"
#include "method/kernel/planes.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// A window to observe, and the points in it.
struct PointBatch {
  Window window;
  std::vector<int> points;
};

/// This rank's points: a tile at a time where they are dense, and else one by one.
std::vector<PointBatch> batches_of(std::span<const TargetLabels::Point> points, const Partition& partition,
                                   int rank) {
  constexpr int kPixelsOfPoint = 1000;  // What a lone point costs.
  std::map<TileId, std::vector<int>> by_tile;
  for (int i = 0; i < count(points); ++i) {
    const TileId tile = partition.grid().tile_at(points[i].x, points[i].y);
    if (partition.owner(tile) == rank) by_tile[tile].push_back(i);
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

PointViews::PointViews(const Communicator& comm, const Survey& survey, const Evidence& evidence,
                       std::span<const TargetLabels::Point> points, const TrainedModel& model, int classes)
    : features(model.projection.dimensions(), points.size()),
      logits(classes, points.size()),
      support(classes, points.size()),
      inputs(model.robust->descriptor.inputs(), points.size()) {
  const std::vector<PointBatch> batches = batches_of(points, survey.partition(), comm.rank());
  comm.agree([&] {
    parallel_for(count(batches), [&](int b) {
      const Window window = batches[b].window.grown(tuning::kPoolRadius);
      const Observation seen =
          evidence.observer().observe(survey.read(window.grown(evidence.margin())), Observer::Detail::descriptions);
      const Patch own = evidence.opinion(seen).logits;
      Patch around = own;
      softmax(around);
      around = pool(around, tuning::kPoolRadius);
      for (const int i : batches[b].points) {
        around.get(around.window.index(points[i].x, points[i].y),
                   {support.col(i).data(), static_cast<std::size_t>(classes)});
        const std::int64_t p = window.index(points[i].x, points[i].y);
        seen.features.values.get(p, {features.col(i).data(), static_cast<std::size_t>(features.rows())});
        own.get(p, {logits.col(i).data(), static_cast<std::size_t>(classes)});
        for (int input = 0; input < inputs.rows(); ++input) inputs(input, i) = seen.descriptions.plane(input)[p];
      }
    });
  });
  std::vector<int> mine;
  for (const PointBatch& batch : batches) mine.insert(mine.end(), batch.points.begin(), batch.points.end());
  share_columns(comm, mine, features);
  share_columns(comm, mine, logits);
  share_columns(comm, mine, support);
  share_columns(comm, mine, inputs);
}

bool taught_the_model(const TargetLabels& labels, const PointViews& views, const RobustModel& robust) {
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
  for (int i = 0; i < views.size(); ++i) {
    if (const std::string_view row = text(views.inputs.col(i).data()); known.contains(row)) found.insert(row);
  }
  // Then most of the model's examples are among the labels, of which the views are a sample.
  return ratio(found.size(), known.size()) > ratio(views.size(), labels.pixels()) / 2;
}

}  // namespace potters
