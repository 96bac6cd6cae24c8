#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "geo/legend/land_class.hpp"
#include "method/model/mixture.hpp"
#include "method/model/projection.hpp"
#include "method/records/alignment.hpp"
#include "method/records/calibration.hpp"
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

/// How the target's own labels were used.
struct Guidance {
  std::int64_t pixels = 0;
  double trust = 0;
  double forest_weight = 0;
  bool regional = false;
  double held_out_accuracy = 0;
  Calibration calibration;
};

/// All that is known of one target but its pixels' responsibilities: the contents of posterior.h5, and of a
/// checkpoint's header.
struct Fit {
  /// The last step of the fit stage that is done.
  enum class Step { zones, classes, posterior };
  Legend legend;
  Alignment alignment;
  Projection projection;  ///< From the target's own bands, so with the alignment folded in.
  Ascent ascent;
  /// Of the robust preset alone. `alignment` is then the first zone's.
  Zoning zoning;
  std::vector<int> forest_classes;  ///< The map's class for each of the model's forest, or -1.

  std::optional<Guidance> guidance;
  Step step = Step::posterior;
  int passes = 0;  ///< Of the posterior's update.
  /// The share of the probability on which a zone's two views differ, as far as both have a say.
  double disagreement = 0;

  /// False if the evidence is someone else's probabilities.
  [[nodiscard]] bool has_gaussians() const { return !ascent.mixture.components.empty(); }
};

}  // namespace potters
