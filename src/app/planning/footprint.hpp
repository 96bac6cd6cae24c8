#pragma once

#include <cstdint>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/rasters/image.hpp"

namespace potters {

/// Where an image has data, from its mask alone: exactly for a small image, and from every n-th pixel of a large
/// one.
class Footprint {
 public:
  /// Collective.
  Footprint(const Communicator& comm, const Image& image);

  [[nodiscard]] int step() const { return step_; }
  [[nodiscard]] std::int64_t valid_pixels() const { return valid_pixels_; }
  /// The blocks that a run would sample.
  [[nodiscard]] const std::vector<Window>& blocks() const { return blocks_; }
  /// Each tile's work, as a run would weigh it.
  [[nodiscard]] std::vector<WeightedTile> tiles(const TileGrid& grid) const;

  /// The mask is kept as a count for each square of this edge, so tile sizes should be its multiples.
  static constexpr int kSquare = 64;

 private:
  struct SquareCount {
    int x = 0;
    int y = 0;
    int cells = 0;
  };

  int step_;
  std::int64_t valid_pixels_ = 0;
  std::vector<SquareCount> squares_;
  std::vector<Window> blocks_;
};

}  // namespace potters
