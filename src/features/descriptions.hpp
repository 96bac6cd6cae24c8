#pragma once

#include "grid/patch.hpp"
#include "kernel/planes.hpp"
#include "model/forest.hpp"

namespace potters {

/// The inputs of a descriptor, before they become bytes, for all but a margin of kTextureMargin of the features.
std::vector<Patch> raw_inputs(const Patch& features, const Descriptor& descriptor);

/// The bands of those patches as bytes.
Descriptions to_bytes(const std::vector<Patch>& inputs, const Descriptor& descriptor);

}  // namespace potters
