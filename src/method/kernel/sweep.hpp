#pragma once

#include <cstdint>
#include <vector>

#include "method/kernel/model_tables.hpp"
#include "method/kernel/tile.hpp"
#include "method/kernel/workspace.hpp"

namespace potters {

enum class Coverage {
  full,     ///< Every cell, with the statistics and the entropy.
  partial,  ///< Only the cells that are awake, with the ELBO's gain.
  warm_up,  ///< Every cell, and no sum but the pair term.
};

/// What one colour of one tile adds to a sweep's sums. Terms of the ELBO are in nats.
struct TileSums {
  std::vector<double> moments;  ///< For each Gaussian, packed sums about its entry in ModelTables::means.
  double entropy = 0;
  double evidence = 0;     ///< c · the stored evidence.
  double pair_change = 0;  ///< (c_new - c_old) · field: the exact change of the Potts term.
  double gain = 0;         ///< KL(c_old ‖ c_new): the exact rise of the ELBO while the parameters stay fixed.
  std::int64_t cells = 0;
};

/// The c-update, in place, for a tile's pixels of one colour. The ghosts of the other colours must be current.
TileSums update_colour(Tile& tile, int colour, const ModelTables& tables, Coverage coverage, Workspace& workspace);

/// The tile's part of ½ Σᵢ Σⱼ cᵢᵀ Λ cⱼ. The ghosts must be current.
double pair_energy(const Tile& tile, const ModelTables& tables, Workspace& workspace);

}  // namespace potters
