#include "features/descriptions.hpp"

#include <limits>

#include "kernel/affine.hpp"
#include "kernel/trees.hpp"

namespace potters {

std::vector<Patch> raw_inputs(const Patch& features, const Descriptor& descriptor) {
  std::vector<Patch> inputs(3);
  inputs[0] = features.cropped(features.window.grown(-kTextureMargin));
  inputs[1] = Patch(inputs[0].window, static_cast<int>(descriptor.band_loadings.rows()));
  const auto loadings = descriptor.band_loadings.reshaped<Eigen::RowMajor>();
  transform_planes(inputs[0].values, std::vector<float>(features.bands),
                   std::vector<float>(loadings.begin(), loadings.end()), std::numeric_limits<float>::max(),
                   inputs[1].values);
  inputs[2] = describe_texture(features, descriptor.textured);
  return inputs;
}

Descriptions to_bytes(const std::vector<Patch>& inputs, const Descriptor& descriptor) {
  Descriptions bytes(inputs.front().pixels(), descriptor.inputs());
  int i = 0;
  for (const Patch& patch : inputs) {
    for (int b = 0; b < patch.bands; ++b, ++i)
      quantise(patch.band(b), static_cast<float>(descriptor.centre[i]), static_cast<float>(descriptor.scale[i]),
               bytes.plane(i));
  }
  return bytes;
}

}  // namespace potters
