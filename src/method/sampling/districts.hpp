#pragma once

#include <functional>
#include <span>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/grid/patch.hpp"
#include "base/parallel/communicator.hpp"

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
  /// The districts whose first tile is this rank's, in the order of its tiles.
  [[nodiscard]] std::vector<TileId> begun(const Partition& partition) const;
  /// This rank's even share of all those with data, most of which lie on or near its tiles. Collective.
  [[nodiscard]] std::vector<TileId> held(const Communicator& comm, const Partition& partition) const;

 private:
  TileGrid tiles_;
};

/// A regular sample of a district's pixels.
struct DistrictSampling {
  /// Pixels by their indices in a window of the image, and in the sample.
  struct Places {
    std::vector<int> from;
    std::vector<int> to;
  };

  int bands = 0;
  std::function<Window(const Window& district)> shape;  ///< The sample's own window.
  std::function<Places(const Window& district, const Window& part)> places;
  /// Those pixels, as a row, of a part of one of this rank's tiles.
  std::function<Patch(const Window& part, std::span<const int> from)> gather;
};

/// Calls `visit(index in held, sample)` for each of this rank's districts, on its threads. The owners of a
/// district's tiles take its sample, so that no more than that travels. Collective.
void sample_districts(const Communicator& comm, const Partition& partition, const std::vector<TileId>& held,
                      const DistrictSampling& sampling, const std::function<void(int, Patch)>& visit);

}  // namespace potters
