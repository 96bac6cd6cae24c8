#pragma once

#include <cstdint>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/context.hpp"
#include "geo/rasters/image.hpp"

namespace potters {

/// Where an image has data, from its mask alone: exactly for a small image, and from every n-th pixel of a large
/// one.
class Footprint {
 public:
  /// Collective, as is the next.
  Footprint(const Communicator& comm, const Image& image);
  /// That of an image which would fill an `outline`, with the pixels and the bands of a `sample`.
  Footprint(const Context& context, const std::string& outline, const Image& sample);

  [[nodiscard]] const GeoGrid& grid() const { return grid_; }
  [[nodiscard]] int step() const { return step_; }
  [[nodiscard]] std::int64_t valid_pixels() const { return valid_pixels_; }
  /// The blocks that a run would sample.
  [[nodiscard]] const std::vector<Window>& blocks() const { return blocks_; }
  /// Each tile's work, as a run would weigh it. For the root.
  [[nodiscard]] std::vector<WeightedTile> tiles(const TileGrid& grid) const;
  /// A square in the middle of the land, cut to the image, that holds about that share of it. For the root.
  [[nodiscard]] Window part(double share) const;

  /// The mask is kept as a count for each square of this edge, so tile sizes should be its multiples.
  static constexpr int kSquare = 64;

 private:
  struct SquareCount {
    int x = 0;
    int y = 0;
    int cells = 0;
  };

  /// `mask_of(window, step)` is as Image::coarse_mask.
  void survey(const Communicator& comm, int bands, const std::function<bool(const Window&)>& may_hold_data,
              const std::function<Patch(const Window&, int)>& mask_of);

  GeoGrid grid_;
  int step_ = 1;
  std::int64_t valid_pixels_ = 0;
  std::vector<SquareCount> squares_;
  std::vector<Window> blocks_;
};

}  // namespace potters
