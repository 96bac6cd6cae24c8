#pragma once

#include <functional>
#include <vector>

#include "grid/halo_plan.hpp"
#include "kernel/pages.hpp"
#include "kernel/sweep.hpp"
#include "parallel/halo_exchange.hpp"
#include "parallel/timings.hpp"

namespace potters {

/// One rank's tiles of an image's features or evidence, and responsibilities, with the halos that join them to the
/// rest.
class Lattice {
 public:
  /// With no share in any class. Each of this rank's tiles must then be set.
  Lattice(const Communicator& comm, Partition partition, const TileContents& contents);
  /// A whole small image, on this rank alone.
  Lattice(const Patch& inputs, const TileContents& contents, int tile_size);

  /// The memory that one rank's tiles and halos take.
  static std::int64_t bytes(const Partition& partition, int rank, const TileContents& contents);

  /// From any thread, once for each tile.
  void set_tile(int index, const Patch& inputs);

  [[nodiscard]] const Communicator& comm() const { return comm_; }
  [[nodiscard]] const TileContents& contents() const { return contents_; }
  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] std::vector<Tile>& tiles() { return tiles_; }
  [[nodiscard]] const std::vector<Tile>& tiles() const { return tiles_; }

  /// Calls `update(tile, colour)` for every tile in each colour in turn, with the ghosts current. Tiles next to
  /// other ranks go first, and their halos travel while the rest are updated. Four exchanges, and no collective.
  void for_each_colour(const std::function<void(Tile&, int)>& update, Timings& timings);
  /// Sums `size` values exactly over all tiles and ranks; `add(tile index, values)` gives one tile's. Collective.
  [[nodiscard]] std::vector<double> sum_over_tiles(std::size_t size,
                                                   const std::function<void(int, std::span<double>)>& add) const;

  /// A sweep leaves its last colour in the mailboxes. This delivers it, as the next sweep would.
  void deliver_halos();
  /// Brings all ghosts up to date after responsibilities were set directly.
  void refresh_ghosts();
  void clear_shares();

 private:
  void receive(int index, int colour);

  Communicator comm_;
  Partition partition_;
  TileContents contents_;
  std::vector<std::size_t> offsets_;
  Pages storage_;
  std::vector<Tile> tiles_;
  HaloPlan plan_;
  std::vector<HaloExchange> halos_;  ///< One a colour.
};

}  // namespace potters
