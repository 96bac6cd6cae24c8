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
  /// Makes sure of some tiles, and of a `margin` around them. It asks the `readers`, which is far quicker than
  /// decoding, and reads the tiles that they lack. Collective.
  void fetch(const Communicator& comm, const Partition& readers, const std::vector<TileId>& tiles, int margin = 0);
  /// Gives up all tiles, so that any further read goes to the source.
  void forget() {
    spool_.reset();
    rims_.reset();
  }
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
  /// What serves a window: tiles of the spool, and pieces of the rims.
  struct Cover {
    std::vector<TileId> tiles;
    std::vector<TileId> pieces;
  };

  /// A tile is cut into three by three pieces, of which the outer ones are as wide as the margin.
  [[nodiscard]] Window piece_window(TileId piece) const;
  [[nodiscard]] std::vector<TileId> pieces_in(TileId tile, const Window& window) const;
  /// Nothing unless all of the window that has data is here.
  [[nodiscard]] std::optional<Cover> cover_of(const Window& window) const;
  void drop_those_kept(std::vector<TileId>& tiles) const;
  void decode(std::vector<TileId> tiles, const Pass* pass = nullptr);
  /// The tiles, or pieces of their neighbours, that `fetch` must get.
  [[nodiscard]] Cover find_lacking(const std::vector<TileId>& tiles, int margin) const;
  [[nodiscard]] Buffer<std::byte> bytes_of_piece(TileId piece) const;

  const PixelSource& source_;
  TileGrid grid_;
  HasData has_data_;
  std::vector<BandUnit> units_;
  std::shared_ptr<Spool> spool_;
  std::unique_ptr<Spool> rims_;  ///< Pieces of other ranks' tiles.
  int rim_width_ = 0;
  ScratchSpace scratch_;
  TileLog* on_stop_ = nullptr;  ///< A log that takes the tiles if the job is stopped.
};

}  // namespace potters
