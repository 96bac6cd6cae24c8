#pragma once

#include "base/files/files.hpp"
#include "method/lattice/lattice.hpp"
#include "method/storage/archive.hpp"

// A lattice's responsibilities in a checkpoint: one record a tile, in the order of the curve, so that any number of
// ranks can read them. Both functions are collective.

namespace potters {

void write_responsibilities(Lattice& lattice, const Archive& header, const fs::path& path, bool single_writer);

/// Throws Status::bad_input if the file is damaged.
void read_responsibilities(Lattice& lattice, const fs::path& path);

}  // namespace potters
