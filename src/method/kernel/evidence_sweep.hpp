#pragma once

#include "method/kernel/sweep.hpp"

namespace potters {

/// `update_colour` for a tile that stores evidence.
TileSums update_over_evidence(Tile& tile, int colour, const ModelTables& tables, Coverage coverage,
                              Workspace& workspace);

}  // namespace potters
