#pragma once

#include <optional>
#include <vector>

#include "method/records/robust_model.hpp"

namespace potters {

/// The best Gaussian to take over some of the `misfits`, which are the squares below the log density `low`, if
/// there is a good one. Its weight is the share that it would take of `all_pixels`.
///
/// Every test is in nats a pixel or in shares, so the answer does not depend on the sample's size.
std::optional<Gaussian> propose_birth(const Squares& misfits, double low, double all_pixels,
                                      const std::vector<Gaussian>& present, const RobustModel& robust);

/// The Gaussian of a new class's pixels.
Gaussian fit_newcomer(const Moments& moments, const Matrix& reference);

/// Whether a Gaussian lies far from all that matter among the present ones. A minor one may be a few mislabelled
/// pixels of the very class that is sought.
bool stands_apart(const Gaussian& gaussian, const std::vector<Gaussian>& present);

}  // namespace potters
