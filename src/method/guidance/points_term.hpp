#pragma once

#include <optional>
#include <vector>

#include "method/evidence/term.hpp"
#include "method/guidance/correction.hpp"

namespace potters {

/// The term of the target's labels: the external opinion as the points correct it, averaged with a forest grown on
/// them. Both know where a pixel lies. New classes, in which no point lies, keep their part.
class PointsTerm : public Term {
 public:
  /// `labels` must outlive it. Collective.
  PointsTerm(const Communicator& comm, const TargetLabels& labels, const PointViews& views,
             const RobustModel& robust, const Fit& fit);

  [[nodiscard]] const Guidance& guidance() const { return guidance_; }
  void add(const Observation& seen, Opinion& opinion) const override;

 private:
  const TargetLabels& labels_;
  Legend legend_;
  std::optional<Correction> correction_;
  Forest forest_;
  Eigen::ArrayXf odds_;  ///< What each class gains for being rare.
  std::vector<int> classes_;
  float kept_doubt_ = 1;
  Guidance guidance_;
};

}  // namespace potters
