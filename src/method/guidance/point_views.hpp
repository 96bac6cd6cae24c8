#pragma once

#include <vector>

#include "method/evidence/evidence.hpp"
#include "method/guidance/target_labels.hpp"

namespace potters {

/// What the evidence makes of each of the target's points, a column a point. The same on every rank.
struct PointViews {
  /// Collective.
  PointViews(const Communicator& comm, const Survey& survey, const Evidence& evidence,
             const std::vector<TargetLabels::Point>& points, const TrainedModel& model, int classes);

  Matrix features;
  Matrix logits;
  Matrix support;  ///< Each class's probability, summed over the pixels around the point.
  Matrix inputs;   ///< The descriptor's bytes.
};

}  // namespace potters
