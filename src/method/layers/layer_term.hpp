#pragma once

#include <optional>
#include <vector>

#include "method/evidence/evidence_planes.hpp"
#include "method/kernel/trees.hpp"
#include "method/layers/layer_learning.hpp"

namespace potters {

/// The term of the other layers. Each multiplies a class's likelihood by how much commoner the class is at a
/// pixel's values than overall, to the power of its weight. In a void, or at a code that no label had, it says
/// nothing. New classes keep their part.
class LayerTerm : public Term {
 public:
  /// `models` are of the first `layers`, which must outlive it. `classes` has the place of each of their classes
  /// among the map's `known` ones, or -1.
  LayerTerm(const LayerSet& layers, std::vector<LayerModel> models, std::vector<int> classes, int known);

  /// For a term that a later one has made void.
  void silence() { models_.clear(); }

  [[nodiscard]] EvidencePlanes add_to(Pipeline& pipeline, EvidencePlanes planes) const override;

 private:
  /// The logarithm of each class's factor, without the weight.
  [[nodiscard]] ImagePlanes add_odds(Pipeline& pipeline, int l) const;

  const LayerSet& layers_;
  std::vector<LayerModel> models_;
  std::vector<std::optional<VoteTables>> votes_;  ///< Of each of those that is a measure.
  std::vector<int> classes_;
  int known_;
};

}  // namespace potters
