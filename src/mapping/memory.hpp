#pragma once

#include <cstdint>

#include "geo/pixel_source.hpp"
#include "grid/partition.hpp"
#include "kernel/tile.hpp"
#include "parallel/communicator.hpp"

namespace potters {

/// What the memory of a run depends on, besides its tiles.
struct RunShape {
  TileContents contents;
  int bands = 0;
  int dimensions = 0;
  int gaussians = 0;
  int threads = 1;
  bool writes_probabilities = false;
};

/// One rank's peak resident memory.
std::int64_t peak_bytes(const Partition& partition, int rank, const RunShape& shape);

/// Throws, with the memory needed, unless each node can hold its ranks. Collective.
void require_memory(const Communicator& comm, const Partition& partition, const RunShape& shape,
                    const std::string& image_name);

/// The same before the image is read, when some of the `candidates` may turn out empty. If they would not all fit,
/// it looks at a few hundred and refuses if the rest plainly cannot. Collective.
void require_memory_early(const Communicator& comm, const PixelSource& source, const Partition& candidates,
                          const RunShape& shape);

}  // namespace potters
