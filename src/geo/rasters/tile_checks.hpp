#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/parallel/communicator.hpp"
#include "geo/rasters/stack.hpp"

namespace potters {

// Whether the tiles of a mosaic hold the same quantity. Each gives a warning, or else nothing, and is collective.

/// Gives a tile that is about to be read.
using TileOpener = std::function<const Stack&(int)>;

/// Finds tiles whose values are of another size than most.
std::string compare_units(const Communicator& comm, const std::vector<Stack>& tiles, const TileOpener& open);

/// Finds tiles that differ from an earlier one, where the two overlap, by the same large amount in every band.
std::string compare_overlaps(const Communicator& comm, const std::vector<Stack>& tiles, const TileOpener& open);

}  // namespace potters
