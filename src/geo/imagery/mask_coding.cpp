#include "geo/imagery/mask_coding.hpp"

#include <algorithm>
#include <array>

#include "base/core/error.hpp"
#include "base/core/unicode.hpp"

namespace potters {

namespace {

constexpr unsigned bits(std::initializer_list<int> places) {
  unsigned all = 0;
  for (const int place : places) all |= 1U << place;
  return all;
}

enum { kScl, kQaPixel, kHlsFmask, kFmask, kCountedFmask };

constexpr std::array<MaskCoding, 5> kMaskCodings{{
    {.name = "Sentinel-2's scene classes", .fill = 0, .cloud = bits({8, 9, 10}), .clear = bits({2, 4, 5, 6, 7})},
    // Fill, dilated cloud, cirrus, cloud, shadow and snow.
    {"the bits of Landsat's QA_PIXEL", true, 0, bits({0}), bits({2, 3}), bits({1, 4, 5})},
    // Cirrus, cloud, next to cloud or shadow, shadow and snow.
    {"the bits of HLS's Fmask", true, 255, 0, bits({0, 1}), bits({2, 3, 4})},
    {.name = "Fmask's classes: 0 land, 1 water, 2 shadow, 3 snow and 4 cloud",
     .fill = 255,
     .cloud = bits({4}),
     .clear = bits({0, 1})},
    {.name = "the classes of python-fmask and Digital Earth: 1 land, 2 cloud, 3 shadow, 4 snow and 5 water",
     .fill = 0,
     .cloud = bits({2}),
     .clear = bits({1, 5})},
}};

}  // namespace

const MaskCoding& MaskCoding::named(std::string_view name) {
  const auto* found = std::ranges::find(kMaskCodings, name, &MaskCoding::name);
  POTTERS_CHECK(found != kMaskCodings.end());
  return *found;
}

const MaskCoding& MaskCoding::of(const Scene& scene, const Raster& mask) {
  constexpr int kEdge = 512;
  if (scene.mask() != "fmask") return kMaskCodings[scene.mask() == "scl" ? kScl : kQaPixel];
  if (scene.harmonised) return kMaskCodings[kHlsFmask];
  std::vector<float> values = mask.thinned(kEdge, kEdge);
  std::erase(values, 255);
  const float largest = values.empty() ? 0 : std::ranges::max(values);
  if (largest > 5) return kMaskCodings[kHlsFmask];
  const bool counts_from_1 =
      largest == 5 || mask.bands().front().nodata == 0 || fold(mask.path()).find("oa_fmask") != std::string::npos;
  return kMaskCodings[counts_from_1 ? kCountedFmask : kFmask];
}

Sky MaskCoding::sky_of(float value) const {
  const auto number = static_cast<unsigned>(std::clamp(value, 0.0F, 65535.0F));
  const unsigned flags = is_of_bits ? number : number < 32 ? 1U << number : 0;
  if (static_cast<int>(number) == fill || (flags & unseen) != 0) return Sky::unseen;
  if ((flags & cloud) != 0) return Sky::cloud;
  return (is_of_bits ? (flags & obscured) == 0 : (flags & clear) != 0) ? Sky::clear : Sky::obscured;
}

}  // namespace potters
