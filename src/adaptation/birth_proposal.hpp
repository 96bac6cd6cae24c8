#pragma once

#include <optional>
#include <vector>

#include "adaptation/sample_fit.hpp"
#include "model/robust_model.hpp"

namespace potters {

/// A new class must cover this share of the target.
inline constexpr double kLeastNewShare = 0.005;
/// And its mean must lie this many standard deviations from every present Gaussian.
inline constexpr double kLeastNewDistance = 1.5;

/// The best new class for the squares that `mixture` explains worse than it explains the external image, if there
/// is a good one. Its weight is the share of the pixels that it would take.
///
/// Every test is in nats a pixel or shares of the image, so the answer does not depend on the image's size.
std::optional<Gaussian> propose_birth(const Squares& squares, const Mixture& mixture, const RobustModel& robust);

}  // namespace potters
