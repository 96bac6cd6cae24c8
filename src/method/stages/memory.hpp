#pragma once

#include "base/files/shared_folders.hpp"
#include "base/grid/partition.hpp"
#include "base/parallel/context.hpp"
#include "base/parallel/machine.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "method/lattice/tile_store.hpp"

namespace potters {

/// What the memory of a run depends on, besides its tiles.
struct RunShape {
  TileContents contents;
  std::optional<Preset> preset;  ///< Nothing if the evidence comes from no model.
  int bands = 0;
  int dimensions = 0;
  int gaussians = 0;
  int threads = 1;
  bool writes_probabilities = false;
  bool writes_all = true;         ///< Of the other rasters.
  std::int64_t reader_bytes = 0;  ///< What each thread holds while it decodes the image.
  int note_bytes = 2;             ///< Of a pixel: more with gaps or zones, and 0 with no notes.
  bool reads_again = false;       ///< Whether the image is still decoded when the lattice is there.
  int unfound_classes = 0;        ///< The most that a fit still to come may add.
  int other_inputs = 0;           ///< Labels, a prior and its image, each counted once,
  std::int64_t input_bytes = 0;   ///< and what they hold in memory.
  int earlier_bands = 0;
};

/// One rank's resident memory, in bytes. The image is read before the lattice is made, so the two do not add up.
struct MemoryNeed {
  MemoryNeed(const Partition& partition, const RunShape& shape);

  /// With every tile in memory.
  [[nodiscard]] std::int64_t peak() const { return std::max(reading, mapping + tiles + notes); }
  /// With as much as possible on the disk.
  [[nodiscard]] std::int64_t least() const { return std::min(peak(), std::max(reading, mapping + least_cache)); }
  /// The most that goes to the disk under a limit.
  [[nodiscard]] std::int64_t scratch(std::int64_t limit) const {
    return peak() <= limit ? 0 : tiles + spilled_notes;
  }

  /// The same, less the tiles that find room all the same.
  [[nodiscard]] std::int64_t spilled(std::int64_t limit) const {
    return peak() <= limit ? 0 : std::clamp<std::int64_t>(tiles + mapping - limit, 0, tiles) + spilled_notes;
  }

  std::int64_t pixels = 0;
  std::int64_t reading = 0;
  std::int64_t mapping = 0;  ///< All but the next two.
  std::int64_t tiles = 0;
  std::int64_t notes = 0;
  std::int64_t spilled_notes = 0;
  std::int64_t least_cache = 0;
};

/// Where this rank's tiles go, under --memory or else its share of what the node allows. Throws, with the memory
/// needed, if that is too little even with a scratch file. Collective.
TileRoom find_room(Context& context, const Partition& partition, const RunShape& shape,
                   const std::string& image_name);

/// A check before the image is read, when some of the `candidates` may turn out empty. If they would not all fit in
/// memory, it looks at a few hundred, and refuses if the rest plainly fit neither there nor on the scratch disk.
/// Returns the scratch space that is then likely to be left for the decoded image. Collective.
ScratchSpace require_room_early(Context& context, const PixelSource& source, const Partition& candidates,
                                const RunShape& shape);

}  // namespace potters
