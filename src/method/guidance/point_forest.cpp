#include "method/guidance/point_forest.hpp"

#include "method/features/forest_inputs.hpp"
#include "method/forest/tree_growing.hpp"
#include "method/records/tuning.hpp"

namespace potters {

Forest grow_on_points(const Communicator& comm, const PointSet& points, int left_out, Examples external,
                      int trees) {
  const Examples& own = points.examples;
  for (int i = 0; i < points.size(); ++i) {
    if (points.folds[i] != left_out) external.add(own.row(i), own.classes[i], own.weights[i]);
  }
  return grow_forest(comm, external, points.classes(), trees, 0);
}

Eigen::MatrixXf held_out_votes(const Communicator& comm, const PointSet& points, const Examples& external) {
  return held_out(comm, points, [&](int fold, const std::vector<int>& members) {
    Examples asked{points.examples.inputs};
    for (const int i : members) asked.add(points.examples.row(i), 0, 0);
    const Patch votes = votes_of(grow_on_points({}, points, fold, external, tuning::kTrees), inputs_of(asked));
    return Eigen::MatrixXf(
        Eigen::Map<const Eigen::MatrixXf>(votes.values.data(), asked.size(), votes.bands).transpose());
  });
}

}  // namespace potters
