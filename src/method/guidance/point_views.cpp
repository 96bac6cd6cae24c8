#include "method/guidance/point_views.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "method/kernel/planes.hpp"

namespace potters {

PointViews::PointViews(const Communicator& comm, const Survey& survey, const Evidence& evidence,
                       const std::vector<TargetLabels::Point>& points, const TrainedModel& model, int classes) {
  constexpr int kCentre = 4;  // Of the 3 × 3 pixels around a point.
  const int dimensions = model.projection.dimensions();
  const int bytes = model.robust->descriptor.inputs();
  const int size = 1 + dimensions + 2 * classes + bytes;
  std::vector<int> mine;
  for (int i = 0; i < count(points); ++i) {
    if (survey.partition().owner(survey.partition().grid().tile_at(points[i].x, points[i].y)) == comm.rank())
      mine.push_back(i);
  }
  std::vector<float> records(mine.size() * size);
  comm.agree([&] {
    parallel_for(count(mine), [&](int n) {
      const Window around{points[mine[n]].x - 1, points[mine[n]].y - 1, 3, 3};
      const Observation seen =
          evidence.observer().observe(survey.read(around.grown(evidence.margin())), Observer::Detail::descriptions);
      float* next = &records[std::size_t{1} * n * size];
      *next++ = static_cast<float>(mine[n]);
      const Patch own = evidence.opinion(seen).logits;
      Patch shares = own;
      softmax(shares);
      const Patch& values = seen.features.values;
      for (int d = 0; d < dimensions; ++d) *next++ = values.band(d)[kCentre];
      for (int k = 0; k < classes; ++k) *next++ = own.band(k)[kCentre];
      for (int k = 0; k < classes; ++k, ++next) {
        for (int p = 0; p < shares.pixels(); ++p) *next += values.valid[p] != 0 ? shares.band(k)[p] : 0;
      }
      for (int i = 0; i < bytes; ++i) next[i] = seen.descriptions.plane(i)[kCentre];
    });
  });

  records = comm.gather_all(records);
  Matrix all(size, points.size());
  for (std::size_t first = 0; first < records.size(); first += size)
    std::copy_n(&records[first], size, all.col(static_cast<int>(records[first])).begin());
  features = all.middleRows(1, dimensions);
  logits = all.middleRows(1 + dimensions, classes);
  support = all.middleRows(1 + dimensions + classes, classes);
  inputs = all.bottomRows(bytes);
}

}  // namespace potters
