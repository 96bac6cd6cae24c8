#pragma once

#include "base/grid/patch.hpp"
#include "base/pipeline/pipeline.hpp"
#include "method/kernel/texture.hpp"
#include "method/kernel/trees.hpp"

namespace potters {

/// What a forest is shown of each pixel, as the descriptor has it. Its border is kTextureMargin.
Plane<std::int8_t> add_forest_inputs(Pipeline& pipeline, Plane<float> features, Plane<std::uint8_t> valid,
                                     const Descriptor& descriptor);

/// The same in two steps, for training, which sets the descriptor's scales from the first.
Plane<float> add_unscaled_inputs(Pipeline& pipeline, Plane<float> features, Plane<std::uint8_t> valid,
                                 const Descriptor& descriptor);
/// Spreads the middle 99% of each input's values over most of a byte.
void scale_inputs(const Patch& inputs, Descriptor& descriptor);
ForestInputs to_bytes(const Patch& inputs, const Descriptor& descriptor);
Plane<std::int8_t> add_bytes(Pipeline& pipeline, Plane<float> unscaled, const Descriptor& descriptor);

/// For each of the tables' classes, its share of the trees' votes. The tables must outlive the pipeline.
Plane<float> add_votes(Pipeline& pipeline, Plane<std::int8_t> inputs, const VoteTables& forest);
/// The same for a sample, as one row.
Patch votes_of(const Forest& forest, const ForestInputs& inputs);

}  // namespace potters
