#include "guidance/point_views.hpp"

#include <algorithm>

#include "core/numbers.hpp"
#include "parallel/threads.hpp"

namespace potters {

PointViews::PointViews(const Communicator& comm, const Survey& survey, const Evidence& evidence,
                       const std::vector<TargetLabels::Point>& points, const TrainedModel& model, int classes) {
  const int dimensions = model.projection.dimensions();
  const int bytes = model.robust->descriptor.inputs();
  const int size = 1 + dimensions + classes + bytes;
  std::vector<int> mine;
  for (int i = 0; i < count(points); ++i) {
    if (survey.partition().owner(survey.partition().grid().tile_at(points[i].x, points[i].y)) == comm.rank())
      mine.push_back(i);
  }
  std::vector<float> records(mine.size() * size);
  comm.agree([&] {
    parallel_for(count(mine), [&](int n) {
      const Window pixel{points[mine[n]].x, points[mine[n]].y, 1, 1};
      const Observation seen =
          evidence.observer().observe(survey.read(pixel.grown(evidence.margin())), Observer::Detail::descriptions);
      float* next = &records[std::size_t{1} * n * size];
      *next++ = static_cast<float>(mine[n]);
      next = std::ranges::copy(evidence.opinion(seen).logits.values,
                               std::ranges::copy(seen.features.values.values, next).out)
                 .out;
      for (int i = 0; i < bytes; ++i) next[i] = *seen.descriptions.plane(i);
    });
  });

  records = comm.gather_all(records);
  Matrix all(size, points.size());
  for (std::size_t first = 0; first < records.size(); first += size)
    std::copy_n(&records[first], size, all.col(static_cast<int>(records[first])).begin());
  features = all.middleRows(1, dimensions);
  logits = all.middleRows(1 + dimensions, classes);
  inputs = all.bottomRows(bytes);
}

}  // namespace potters
