#pragma once

#include <optional>
#include <string>
#include <vector>

#include "method/evidence/evidence.hpp"
#include "method/guidance/lessons.hpp"
#include "method/guidance/target_labels.hpp"
#include "method/layers/layer_set.hpp"
#include "method/prior/prior_map.hpp"
#include "method/rules/rule_set.hpp"

namespace potters {

/// What is known of the target itself. Any may be null.
struct TargetKnowledge {
  TargetLabels* labels = nullptr;
  PriorMap* prior = nullptr;
  /// The odds that the prior holds, if the user gives any: for all its classes, and by name or code.
  std::optional<double> prior_odds;
  std::vector<std::pair<std::string, double>> class_odds;
  LayerSet* layers = nullptr;  ///< Matched to the model.
  RuleSet* rules = nullptr;
};

/// How a prior map was used.
struct PriorUse {
  const PriorMap* map = nullptr;
  std::vector<double> holds;  ///< For each of its classes, the chance that it holds, as estimated or given.
  double overall = 0;         ///< The estimate over all of them.
  std::optional<double> compared_share;  ///< Of the pixels, if there is an earlier image to compare them with.
  bool is_dropped = false;               ///< Whether it holds so seldom that it had no say.
};

/// How a layer was used.
struct LayerUse {
  std::string path;
  double covered_share = 0;
  std::optional<double> weight;      ///< The model's, if it has the layer and had a say,
  std::optional<double> own_weight;  ///< and that from the target's labels.
};

/// The robust preset's whole evidence for one target: the model's terms, then those of its layers, its labels and
/// its prior map, each fitted to what the terms before it leave.
class TargetEvidence {
 public:
  /// All that it is given must outlive it. Collective.
  TargetEvidence(const Communicator& comm, Survey& survey, const TrainedModel& model, const Fit& fit,
                 const TargetKnowledge& known);
  TargetEvidence(const TargetEvidence&) = delete;
  TargetEvidence& operator=(const TargetEvidence&) = delete;

  [[nodiscard]] const Evidence& evidence() const { return evidence_; }
  [[nodiscard]] const std::optional<Guidance>& guidance() const { return guidance_; }
  [[nodiscard]] const std::optional<PriorUse>& prior_use() const { return prior_use_; }

  [[nodiscard]] const std::vector<LayerUse>& layer_uses() const { return layer_uses_; }

 private:
  /// The layers as the target's own labels teach them.
  std::unique_ptr<Term> learn_own_layers(const Communicator& comm, const Survey& survey, const LayerSet& layers,
                                         Lessons& lessons);
  void add_prior(const Communicator& comm, const Survey& survey, const Legend& legend,
                 const TargetKnowledge& known);

  GapModel gaps_;
  Evidence evidence_;
  std::optional<Guidance> guidance_;
  std::optional<PriorUse> prior_use_;
  std::vector<LayerUse> layer_uses_;
};

}  // namespace potters
