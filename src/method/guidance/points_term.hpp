#pragma once

#include <optional>
#include <vector>

#include "method/evidence/evidence_planes.hpp"
#include "method/guidance/point_network.hpp"

namespace potters {

/// The term of the target's labels: the external opinion as the points correct it, averaged with a forest grown on
/// them. Both know where a pixel lies. New classes, in which no point lies, keep their part.
class PointsTerm : public Term {
 public:
  /// `labels` must outlive it. Collective.
  PointsTerm(const Communicator& comm, const TargetLabels& labels, const PointEvidence& seen,
             const RobustModel& robust, const Fit& fit);

  [[nodiscard]] const Guidance& guidance() const { return guidance_; }
  [[nodiscard]] EvidencePlanes add_to(Pipeline& pipeline, EvidencePlanes planes) const override;

 private:
  [[nodiscard]] Plane<float> add_revision(Pipeline& pipeline, Plane<float> likelihoods,
                                          Plane<float> additions) const;
  /// Favours the rare classes, and each labelled pixel's own.
  [[nodiscard]] Plane<float> add_odds(Pipeline& pipeline, Plane<float> likelihoods) const;

  const TargetLabels& labels_;
  Legend legend_;
  std::optional<PointNetwork> network_;
  std::optional<VoteTables> forest_;
  Eigen::ArrayXf odds_;  ///< What each class gains for being rare.
  std::vector<int> classes_;
  float kept_doubt_ = 1;
  Guidance guidance_;
};

}  // namespace potters
