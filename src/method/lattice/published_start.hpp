#pragma once

#include <cstdint>

#include "method/lattice/lattice.hpp"
#include "method/model/mixture.hpp"

namespace potters {

/// The moments of all ranks' valid features. Collective.
Moments feature_moments(const Lattice& lattice, int dimensions);

/// The start of the paper's appendix. Sets the responsibilities from the squared distances to `centres`, one a
/// column, with Dirichlet noise; classes past the last centre lie at the third quartile of the least distances.
/// Then updates the new classes' posteriors once. `variances` restores the principal components' own scales.
/// Collective.
void start_from_distances(Lattice& lattice, Mixture& mixture, const Matrix& centres, const Vector& variances,
                          std::uint64_t seed);

}  // namespace potters
