#pragma once

#include <span>

#include "method/evidence/evidence.hpp"
#include "method/guidance/target_labels.hpp"

namespace potters {

/// What the evidence makes of the first of the target's points, a column a point. The same on every rank.
struct PointEvidence {
  /// Collective.
  PointEvidence(const Communicator& comm, const Survey& survey, const Evidence& evidence,
                std::span<const TargetLabels::Point> points, const TrainedModel& model, int classes);

  [[nodiscard]] int size() const { return static_cast<int>(logits.cols()); }

  Eigen::MatrixXf features;
  Eigen::MatrixXf logits;   ///< But for a constant of each point.
  Eigen::MatrixXf support;  ///< Each class's probabilities, summed over the pixels around the point.
  Eigen::Matrix<std::int8_t, Eigen::Dynamic, Eigen::Dynamic> inputs;  ///< The descriptor's bytes.
};

/// Whether the model was trained on these same pixels, so that its opinion of them is no test of anything. The
/// `seen` must be unaligned.
bool taught_the_model(const TargetLabels& labels, const PointEvidence& seen, const RobustModel& robust);

}  // namespace potters
