#pragma once

#include <cstdint>
#include <vector>

#include "geo/legend/land_class.hpp"
#include "method/model/mixture.hpp"
#include "method/model/projection.hpp"
#include "method/records/alignment.hpp"
#include "method/records/zoning.hpp"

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
  /// Has no zone if the lattice holds features, as it does for the published preset and in format version 1.
  /// Otherwise `alignment` is the first zone's.
  Zoning zoning;
  std::vector<int> forest_classes;  ///< The map's class for each of the model's forest, or -1.

  [[nodiscard]] bool stores_evidence() const { return !zoning.zones.empty(); }
};

}  // namespace potters
