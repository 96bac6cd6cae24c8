#pragma once

#include "base/grid/patch.hpp"
#include "method/kernel/planes.hpp"
#include "method/records/forest.hpp"

namespace potters {

/// What a forest is shown of all but a margin of kTextureMargin of the features.
Descriptions describe_pixels(const Patch& features, const Descriptor& descriptor);

/// The same in two steps, for training, which sets the descriptor's scales from the first.
Patch raw_inputs(const Patch& features, const Descriptor& descriptor);
Descriptions to_bytes(const Patch& inputs, const Descriptor& descriptor);

}  // namespace potters
