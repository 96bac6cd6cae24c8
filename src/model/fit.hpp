#pragma once

#include <cstdint>
#include <vector>

#include "model/alignment.hpp"
#include "model/land_class.hpp"
#include "model/mixture.hpp"
#include "model/projection.hpp"

namespace potters {

/// Where the coordinate ascent stands.
struct Ascent {
  Mixture mixture;
  double pair_energy = 0;    ///< ½ Σᵢ Σⱼ cᵢᵀ Λ cⱼ, kept up to date from the kernel's changes.
  std::vector<double> elbo;  ///< After each sweep.
  std::int64_t cell_updates = 0;
  bool next_is_full = true;
  bool converged = false;
};

/// All that is known of one target but its pixels' responsibilities: the contents of posterior.h5, and of a
/// checkpoint's header.
struct Fit {
  Legend legend;
  Alignment alignment;
  Projection projection;  ///< From the target's own bands, so with the alignment folded in.
  Ascent ascent;
};

}  // namespace potters
