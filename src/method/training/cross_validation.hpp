#pragma once

#include <cstdint>

#include "method/guidance/lessons.hpp"
#include "method/training/training_sample.hpp"

namespace potters {

/// Learns the classes on each fold and judges them on the other. Sets the forest's weight, the held-out accuracy,
/// the calibration and the typicality of `robust`, whose Gaussians must be fitted. Pixels whose class the other
/// fold lacks are not judged, and few labelled regions leave the forest's weight near its prior. It sets any
/// `lessons`, but for their pixels, which are the sample's first. Collective.
void cross_validate(const Communicator& comm, const TrainingSample& sample, const Vector& shares,
                    int most_gaussians, std::uint64_t seed, RobustModel& robust, Lessons* lessons = nullptr);

}  // namespace potters
