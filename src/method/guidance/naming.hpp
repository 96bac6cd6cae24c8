#pragma once

#include <vector>

#include "method/guidance/point_evidence.hpp"
#include "method/records/robust.hpp"

namespace potters {

/// The classes of a map that has labels of its own.
struct NamedClasses {
  /// The map's mixture, from one of the model's classes followed by the newcomers.
  [[nodiscard]] Mixture regroup(const Mixture& mixture) const;

  Legend legend;            ///< The known classes, in the order of their codes; the new ones are not yet in it.
  std::vector<int> places;  ///< In the map, of each of the model's classes and then each newcomer.
  int classes = 0;
};

/// A newcomer in which points lie joins the class that most of them have. A class that only the points have, and
/// that no newcomer joins, gets one fitted to them. `seen` is under the model's classes and the newcomers.
NamedClasses name_classes(const TargetLabels& labels, const PointEvidence& seen, const TrainedModel& model,
                          std::vector<Newcomer>& newcomers);

}  // namespace potters
