#pragma once

#include <optional>
#include <vector>

#include "method/evidence/evidence_planes.hpp"
#include "method/guidance/lessons.hpp"
#include "method/guidance/point_network.hpp"

namespace potters {

/// The term of the target's labels: the external opinion as the points correct it, averaged with a forest grown on
/// them. Both know where a pixel lies. New classes, in which no point lies, keep their part.
class PointsTerm : public Term {
 public:
  /// What the points have taught, beside the Guidance.
  struct Learners {
    std::optional<PointNetwork> network;
    Forest forest;
    Eigen::ArrayXf odds;   ///< What each class gains for being rare.
    float kept_doubt = 1;  ///< The share of the model's doubt that the points leave.
  };

  /// `labels` must outlive it. Collective.
  PointsTerm(const Communicator& comm, const TargetLabels& labels, const PointEvidence& seen,
             const RobustModel& robust, const Fit& fit, const FurtherTerm& further = {});

  [[nodiscard]] const Guidance& guidance() const { return guidance_; }
  [[nodiscard]] const Learners& learners() const { return learners_; }
  [[nodiscard]] EvidencePlanes add_to(Pipeline& pipeline, EvidencePlanes planes) const override;

 private:
  /// Favours the rare classes, and each labelled pixel's own.
  [[nodiscard]] Plane<float> add_odds(Pipeline& pipeline, Plane<float> likelihoods) const;

  const TargetLabels& labels_;
  Legend legend_;
  std::vector<int> classes_;
  Learners learners_;
  std::optional<VoteTables> votes_;
  Guidance guidance_;
};

}  // namespace potters
