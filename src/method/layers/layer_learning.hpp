#pragma once

#include <cmath>
#include <vector>

#include "method/guidance/lessons.hpp"
#include "method/layers/layer_set.hpp"
#include "method/records/tuning.hpp"

namespace potters {

/// Learns each layer from its `inputs` at the lessons' pixels. The weights are those with which the layers best
/// mend the evidence so far, on folds that neither has seen: so a layer that repeats the image, or another layer,
/// or only marks where the labels lie, gets little. One with no data there gets none. It is a FurtherTerm, and
/// leaves probabilities. Collective.
std::vector<LayerModel> learn_layers(const Communicator& comm, const LayerSet& layers,
                                     const std::vector<Patch>& inputs, Lessons& lessons, std::uint64_t seed);

/// What a layer with a weight of 1 adds to a class's logarithm, from its share at a pixel and overall.
struct LayerOdds {
  explicit LayerOdds(const Vector& shares);

  [[nodiscard]] float operator()(int k, double share) const {
    return std::log(static_cast<float>(share) + tuning::kLayerFloor) - overall[k];
  }

  std::vector<float> overall;
};

}  // namespace potters
