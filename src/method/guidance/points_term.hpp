#pragma once

#include <vector>

#include "method/evidence/forest_term.hpp"
#include "method/guidance/correction.hpp"
#include "method/guidance/point_views.hpp"
#include "method/records/calibration.hpp"

namespace potters {

/// The points of the first `classes` of a legend.
PointSet point_set(const TargetLabels& labels, const PointViews& views, const Legend& legend, int classes,
                   const Window& extent);

/// The last term of the evidence: the external opinion as the target's points correct it, averaged with a forest
/// grown on them. New classes, in which no point lies, keep their part.
class PointsTerm : public Term {
 public:
  /// `labels` must outlive it.
  PointsTerm(const TargetLabels& labels, const PointViews& views, const RobustModel& robust, const Fit& fit,
             const Window& extent);

  [[nodiscard]] const Guidance& guidance() const { return guidance_; }
  void add(const Observation& seen, Opinion& opinion) const override;

 private:
  void add_surface(Patch& additions) const;

  const TargetLabels& labels_;
  Legend legend_;
  Window extent_;
  Correction correction_;
  Forest forest_;
  Vector dues_;  ///< What each class gains for being rare, in nats.
  std::vector<int> classes_;
  float kept_doubt_ = 1;
  Guidance guidance_;
};

}  // namespace potters
