#pragma once

#include <functional>
#include <vector>

#include "base/grid/halo_plan.hpp"
#include "base/parallel/halo_exchange.hpp"
#include "base/parallel/timings.hpp"
#include "method/kernel/sweep.hpp"
#include "method/lattice/tile_store.hpp"
#include "method/lattice/wavefront.hpp"

namespace potters {

/// One rank's tiles of an image's features or evidence, and responsibilities, with the halos that join them to the
/// rest.
class Lattice {
 public:
  /// With no share in any class. Each of this rank's tiles must then be set.
  Lattice(const Communicator& comm, Partition partition, const TileContents& contents, const TileRoom& room = {});
  /// A whole small image, on this rank alone.
  Lattice(const Patch& inputs, const TileContents& contents, int tile_size);

  /// What one rank's part takes.
  struct Size {
    std::int64_t pixels = 0;
    std::int64_t tile_bytes = 0;   ///< These can lie in a scratch file,
    std::int64_t other_bytes = 0;  ///< but not the halos and the flags.
  };
  static Size size(const Partition& partition, const TileContents& contents);

  /// From any thread, once for each tile. `fill` gets it with no valid pixel, and puts its inputs in.
  void set_tile(int index, const std::function<void(Tile&)>& fill);
  void set_tile(int index, const Patch& inputs);

  [[nodiscard]] const Communicator& comm() const { return comm_; }
  [[nodiscard]] const TileContents& contents() const { return contents_; }
  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] int tile_count() const { return static_cast<int>(partition_.own().size()); }
  [[nodiscard]] Window window(int index) const { return partition_.window(index); }
  /// A tile, to read or to change, until the result is destroyed. It may have to come from the disk.
  [[nodiscard]] TileStore::Hold read(int index) const { return store_->hold(index, false); }
  [[nodiscard]] TileStore::Hold change(int index) { return store_->hold(index, true); }
  void set_awake_flags(int index, std::span<const std::uint8_t> flags) {
    store_->tiles()[index].set_awake_flags(flags);
  }

  /// Calls `update(tile, colour)` for every tile in each colour in turn, with the ghosts current. Tiles next to
  /// other ranks go first, and their halos travel while the rest are updated. Four exchanges, and no collective.
  /// If any rank has tiles on the disk, the order is a Wavefront, and one allreduce tells of a failure there.
  void for_each_colour(const std::function<void(Tile&, int)>& update, Timings& timings);
  /// Sums `size` values exactly over all tiles and ranks; `add(tile index, values)` gives one tile's. Collective.
  [[nodiscard]] std::vector<double> sum_over_tiles(std::size_t size,
                                                   const std::function<void(int, std::span<double>)>& add) const;

  /// A sweep leaves its last colour in the mailboxes. This delivers it, as the next sweep would. Collective.
  void deliver_halos();
  /// Brings all ghosts up to date after responsibilities were set directly. Collective.
  void refresh_ghosts();

 private:
  using Update = std::function<void(Tile&, int)>;

  void receive(Tile& tile, int index, int colour);
  void update_tiles(const std::vector<int>& indices, int colour, const Update& update, Timings& timings);
  void follow_wavefront(const Update& update, Timings& timings);

  Communicator comm_;
  Partition partition_;
  TileContents contents_;
  std::unique_ptr<TileStore> store_;
  HaloPlan plan_;
  std::vector<HaloExchange> halos_;  ///< One a colour.
  std::optional<Wavefront> wavefront_;
};

}  // namespace potters
