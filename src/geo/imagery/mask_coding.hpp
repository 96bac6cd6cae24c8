#pragma once

#include <string_view>

#include "geo/imagery/scene.hpp"
#include "geo/rasters/raster.hpp"

namespace potters {

/// Shadow, snow and defects are `obscured`.
enum class Sky { unseen, clear, cloud, obscured };

/// What the values of a kind of cloud mask say.
struct MaskCoding {
  static const MaskCoding& named(std::string_view name);
  /// That of a scene's mask. Three go by the name Fmask, which only their tags and values tell apart.
  static const MaskCoding& of(const Scene& scene, const Raster& mask);

  [[nodiscard]] Sky sky_of(float value) const;

  std::string_view name;
  bool is_of_bits = false;
  int fill = 0;
  // Each has a bit for each flag, or for each class, that means so. A value that has none of them is clear if it is
  // of bits, and otherwise obscured: lossy compression leaves stray classes.
  unsigned unseen = 0;
  unsigned cloud = 0;
  unsigned obscured = 0;
  unsigned clear = 0;
};

}  // namespace potters
