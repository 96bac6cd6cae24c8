#pragma once

#include <vector>

#include "base/grid/partition.hpp"
#include "geo/rasters/pixel_source.hpp"

namespace potters {

/// An image cut into districts: the regions in which zones and new classes are sought, each by one rank. They do
/// not depend on the tiles.
class DistrictGrid {
 public:
  /// A district is this many strides a side.
  static constexpr int kStrides = 128;

  explicit DistrictGrid(const Window& extent);

  /// In pixels: 4, or 8 in a large image.
  [[nodiscard]] int stride() const { return tiles_.tile_size() / kStrides; }
  [[nodiscard]] const TileGrid& tiles() const { return tiles_; }
  /// The districts with data whose middle tile along the curve a rank holds, in ascending order.
  [[nodiscard]] std::vector<TileId> held(const Partition& partition) const;
  /// The pieces in which a district is read, to bound the memory.
  [[nodiscard]] std::vector<Window> pieces(TileId district) const;
  /// One pixel a stride of a district, as a patch of kStrides a side.
  [[nodiscard]] Patch thinned(const PixelSource& image, TileId district) const;

 private:
  TileGrid tiles_;
};

}  // namespace potters
