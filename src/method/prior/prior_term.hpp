#pragma once

#include <optional>
#include <vector>

#include "method/evidence/evidence_planes.hpp"
#include "method/guidance/target_labels.hpp"
#include "method/prior/change_detector.hpp"
#include "method/prior/prior_map.hpp"
#include "method/prior/prior_trust.hpp"

namespace potters {

/// The term of a prior map. Each pixel has a hidden flag: the map holds there, or it says nothing. Errors and
/// changes come in patches, so the flag's evidence is pooled over the pixels around. That evidence is whether the
/// earlier image shows change, if there is one, and else whether the earlier terms bear the map out.
class PriorTerm : public Term {
 public:
  /// What else decides where the map holds.
  struct Witnesses {
    std::vector<std::optional<double>> odds;  ///< For each of its classes, any that the user gives.
    std::optional<ChangeDetector> detector;
    const TargetLabels* labels = nullptr;  ///< It fails around any that contradicts it.
    bool is_dropped = false;               ///< Whether it has no say anywhere.
  };

  /// `prior` and the labels must outlive it. `legend` is the new map's.
  PriorTerm(const PriorMap& prior, const PriorTrust& trust, Witnesses witnesses, Legend legend);

  [[nodiscard]] EvidencePlanes add_to(Pipeline& pipeline, EvidencePlanes planes) const override;

 private:
  /// What the map says of each pixel.
  struct Claims {
    Plane<int> classes;       ///< As PriorMap::read has them.
    Plane<float> confidence;  ///< Absent if it has none.
  };
  /// The flag's posterior, and the planes that follow from it.
  struct Flag {
    Plane<float> holds;  ///< 0 where the map says nothing.
    Plane<float> change;
    Plane<float> doubt;
  };

  /// Whether a class of the map stands for any of the new map's.
  [[nodiscard]] bool speaks(int said) const { return said != PriorMap::kNoClass && !prior_.members(said).empty(); }
  /// A band a class: how much likelier it is for what the map says, if that holds; 1 off the map.
  [[nodiscard]] Plane<float> add_ratios(Pipeline& pipeline, const Claims& claims) const;
  /// Where the map speaks, the logarithm of the sum of `held` and then 1; elsewhere both are 0.
  [[nodiscard]] Plane<float> add_agreement(Pipeline& pipeline, const Claims& claims, Plane<float> held,
                                           Plane<std::uint8_t> valid) const;
  /// Negative where a label nearby contradicts the map, unless the pixel's own bears it out. Absent with no labels.
  [[nodiscard]] Plane<float> add_support_of_labels(Pipeline& pipeline, const Claims& claims) const;
  /// From such scores, or the detector's.
  [[nodiscard]] Flag add_flag(Pipeline& pipeline, const Claims& claims, Plane<float> scores,
                              const EvidencePlanes& planes) const;

  const PriorMap& prior_;
  std::optional<ChangeDetector> detector_;
  const TargetLabels* labels_;
  bool is_dropped_;
  Legend legend_;
  std::vector<float> shares_;    ///< Of each class of the map, as is the next.
  std::vector<float> log_odds_;  ///< That it holds, before the pixels speak.
};

}  // namespace potters
