#pragma once

#include "method/guidance/point_picker.hpp"
#include "method/layers/layer_set.hpp"

namespace potters {

/// What is learned from a layer: its code, or of each band of a measure, the value, and its means and spreads in
/// the two squares of the image's texture, and the difference of those means. All are finite, even in a void.
ImagePlanes add_layer_inputs(Pipeline& pipeline, const LayerSet& layers, int l);

/// Those at some pixels, as one row. Collective.
Patch layer_inputs_at(const Communicator& comm, const LayerSet& layers, int l, const PointPicker& picker);

}  // namespace potters
