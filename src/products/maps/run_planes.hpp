#pragma once

#include "method/lattice/class_probabilities.hpp"
#include "method/stages/stages.hpp"
#include "products/maps/map_outputs.hpp"

namespace potters {

/// What the stages of a run have left, as the planes of its map. Any threads may use it at once.
class RunPlanes {
 public:
  /// `done` and any `labels` must outlive it. Collective.
  RunPlanes(const Segmentation& done, const TargetLabels* labels);

  [[nodiscard]] MapFacts facts() const;
  /// See MapSource::add_steps.
  [[nodiscard]] MapPlanes add_to(Pipeline& pipeline) const;

 private:
  const Segmentation& done_;
  const TargetLabels* labels_;
  ClassProbabilities probabilities_;
};

}  // namespace potters
