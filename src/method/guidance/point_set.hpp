#pragma once

#include <functional>
#include <vector>

#include "method/guidance/point_evidence.hpp"
#include "method/guidance/point_picker.hpp"

namespace potters {

/// The points of the known classes, as the learners take them. The same on every rank.
struct PointSet {
  [[nodiscard]] int size() const { return examples.size(); }
  [[nodiscard]] int classes() const { return static_cast<int>(log_probabilities.rows()); }

  /// With no point yet, for so many of the descriptor's inputs.
  static PointSet of_inputs(int inputs);
  /// Adds to the examples and the pixels.
  void add(std::span<const std::int8_t> inputs, const PointPicker::Pixel& pixel, const Window& extent, int k,
           double weight);

  /// The descriptor's bytes and then the place's. Points that lie together weigh less.
  Examples examples;
  Eigen::MatrixXf log_probabilities;  ///< From the external labels: a class a row, and a point a column.
  /// Each point's. A fold is made of whole regions, so that it is predicted from afar, as most of the map is.
  std::vector<int> folds;
  int fold_count = 0;
  std::vector<PointPicker::Pixel> pixels;
};

/// The viewed points that have one of the first `classes` of a legend.
PointSet point_set(const TargetLabels& labels, const PointEvidence& seen, const Legend& legend, int classes);

/// The forest's inputs, followed by four that say where in the `extent` each pixel lies.
Plane<std::int8_t> add_places(Pipeline& pipeline, Plane<std::int8_t> forest_inputs, const Window& extent);

/// Each point's probabilities, from `predict(fold, members)`, which learns without that fold and returns a column
/// for each of its members. The ranks share the folds. Collective.
Eigen::MatrixXf held_out(const Communicator& comm, const PointSet& points,
                         const std::function<Eigen::MatrixXf(int, const std::vector<int>&)>& predict);

/// The probability of a label under the probability of its class, given that some labels are wrong.
double label_probability(double of_class, int classes);

/// The log-likelihood of the labels under such probabilities.
double held_out_score(const PointSet& points, const Eigen::MatrixXf& probabilities);

}  // namespace potters
