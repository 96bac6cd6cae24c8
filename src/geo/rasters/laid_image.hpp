#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/context.hpp"
#include "base/parallel/progress.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "geo/rasters/spool.hpp"

namespace potters {

/// The land that a job works on, as the tiles that have any and the ranks that hold them.
struct Land {
  /// No work on a tile or a sampled block looks further from it at another input.
  static constexpr int kMargin = 128;

  /// The tiles of a grid that lie within the margin of this rank's land, in ascending order.
  [[nodiscard]] std::vector<TileId> near(const TileGrid& grid) const;

  const Context& context;
  const Partition& tiles;
  int margin = kMargin;
};

/// An input that has been read once, in the order in which it is stored, and is kept by tile. It stands in for its
/// source, which must outlive it, and to which it turns for a tile that found no room.
class LaidImage : public PixelSource {
 public:
  using HasData = std::function<bool(TileId)>;

  /// With no tile yet, and room for so many: in memory if they are few, or else in a scratch file, unless `log`
  /// writes at once. Tiles that fail `has_data` read as having no valid pixel.
  LaidImage(const PixelSource& source, const TileGrid& grid, HasData has_data, int tiles,
            const ScratchSpace& scratch, TileLog* log = nullptr);
  /// Lays a source on the land and its margin. Beyond that, it has no valid pixel. The work counts towards that
  /// `stage` of the Progress. Collective.
  static std::unique_ptr<LaidImage> on(const Land& land, const PixelSource& source, const char* stage = "inputs");

  /// Takes a tile that the caller has read from the source. From any thread.
  void keep(TileId tile, const Patch& patch);
  /// Makes sure of some tiles. It asks the `readers` for them, which is far quicker than decoding, and reads those
  /// that they lack. Collective.
  void fetch(const Communicator& comm, const Partition& readers, std::vector<TileId> tiles);
  /// Gives up all tiles, so that any further read goes to the source.
  void forget() { spool_.reset(); }
  /// Whether a tile has found no room.
  [[nodiscard]] bool lacks_room() const { return !spool_ || spool_->is_full(); }

  [[nodiscard]] std::string name() const override { return source_.name(); }
  [[nodiscard]] Window extent() const override { return source_.extent(); }
  [[nodiscard]] int bands() const override { return source_.bands(); }
  [[nodiscard]] std::vector<BandUnit> units() const override { return units_; }
  [[nodiscard]] bool may_hold_data(const Window& window) const override;
  [[nodiscard]] Patch read(const Window& window) const override;
  [[nodiscard]] ImagePlanes add_source(Pipeline& pipeline) const override;
  [[nodiscard]] Patch gather(const Window& window, std::span<const int> places) const override;
  /// What it holds in memory, with the source's readers if it must turn to them.
  [[nodiscard]] std::int64_t held_bytes() const;

 private:
  /// A window's tiles that have data; nothing unless the spool has them all.
  [[nodiscard]] std::optional<std::vector<TileId>> spooled_tiles(const Window& window) const;
  void drop_those_kept(std::vector<TileId>& tiles) const;
  void decode(std::vector<TileId> tiles, const Pass* pass = nullptr);
  /// One round of `fetch`. Collective.
  void ask_readers(const Communicator& comm, const Partition::Owners& readers, std::span<const TileId> tiles);

  const PixelSource& source_;
  TileGrid grid_;
  HasData has_data_;
  std::vector<BandUnit> units_;
  std::shared_ptr<Spool> spool_;
  TileLog* on_stop_ = nullptr;  ///< A log that takes the tiles if the job is stopped.
};

}  // namespace potters
