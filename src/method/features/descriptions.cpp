#include "method/features/descriptions.hpp"

#include <limits>

#include "method/kernel/affine.hpp"
#include "method/kernel/trees.hpp"

namespace potters {

namespace {

void make_inputs(const Patch& features, const Descriptor& descriptor, const RowSink& take) {
  constexpr int kRows = 8;
  const Window inner = features.window.grown(-kTextureMargin);
  const auto shown = static_cast<int>(descriptor.band_loadings.rows());
  const auto by_row = descriptor.band_loadings.reshaped<Eigen::RowMajor>();
  const std::vector<float> loadings(by_row.begin(), by_row.end());
  for (int y = inner.y; y < inner.bottom(); y += kRows) {
    const Patch own = features.cropped(inner.intersection({inner.x, y, inner.width, kRows}));
    Patch bands = Patch::unset(own.window, shown);
    transform_planes(own.values, std::vector<float>(own.bands), loadings, std::numeric_limits<float>::max(),
                     bands.values);
    for (int i = 0; i < own.bands + shown; ++i)
      take(i, inner.index(inner.x, y), i < own.bands ? own.band(i) : bands.band(i - own.bands));
  }
  describe_texture(features, descriptor.textured,
                   [&](int band, std::ptrdiff_t place, std::span<const float> values) {
                     take(features.bands + shown + band, place, values);
                   });
}

RowSink into_bytes(const Descriptor& descriptor, Descriptions& bytes) {
  return [&](int i, std::ptrdiff_t place, std::span<const float> values) {
    quantise(values, static_cast<float>(descriptor.centre[i]), static_cast<float>(descriptor.scale[i]),
             bytes.plane(i) + place);
  };
}

}  // namespace

Descriptions describe_pixels(const Patch& features, const Descriptor& descriptor) {
  Descriptions bytes(static_cast<int>(features.window.grown(-kTextureMargin).area()), descriptor.inputs());
  make_inputs(features, descriptor, into_bytes(descriptor, bytes));
  return bytes;
}

Patch raw_inputs(const Patch& features, const Descriptor& descriptor) {
  Patch inputs = features.cropped(features.window.grown(-kTextureMargin));
  inputs.add_bands(static_cast<int>(descriptor.band_loadings.rows()) + kTextureBands * descriptor.textured);
  make_inputs(features, descriptor, [&](int i, std::ptrdiff_t place, std::span<const float> values) {
    std::ranges::copy(values, &inputs.band(i)[place]);
  });
  return inputs;
}

Descriptions to_bytes(const Patch& inputs, const Descriptor& descriptor) {
  Descriptions bytes(inputs.pixels(), descriptor.inputs());
  for (int i = 0; i < inputs.bands; ++i) into_bytes(descriptor, bytes)(i, 0, inputs.band(i));
  return bytes;
}

}  // namespace potters
